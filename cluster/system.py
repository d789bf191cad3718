"""Whether this system has POSIX's processes and signals, which Windows lacks."""

import os

HAS_POSIX = hasattr(os, "fork")
