"""Runs the command line from a checkout: python cli.py --help"""

from rbac_logic._cli import main

if __name__ == "__main__":
    main()
