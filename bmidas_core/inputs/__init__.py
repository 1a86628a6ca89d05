"""What a notebook passes in, as dated series and settings. Whatever cannot be understood raises InputError."""
