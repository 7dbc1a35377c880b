import sys

from bemplugin.cli import main

sys.exit(main())
