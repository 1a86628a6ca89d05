import sys

from bmidas_flows.cli import main

sys.exit(main())
