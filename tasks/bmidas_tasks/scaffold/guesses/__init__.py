"""What `init` guesses about each series, from its values, its last date and the words in its name."""

from bmidas_tasks.scaffold.guesses.lags import guess_file_date, guess_lag_days
from bmidas_tasks.scaffold.guesses.transforms import guess_transform
