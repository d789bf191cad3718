"""A digest of the user's code and of the data that it refers to, the same in every process."""

from moea.problems.fingerprint.walk import digest as digest
from moea.problems.fingerprint.walk import released_digests as released_digests
