import sys

from capoptix_dist.cli.main import main

sys.exit(main())
