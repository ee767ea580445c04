#!/usr/bin/env python
from hikaseki.config.cli import main

if __name__ == "__main__":
    main()
