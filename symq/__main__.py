import sys

from symq.cli.main import main

sys.exit(main())
