"""Digests of the user's code and of the data that it refers to, the same in every process."""

from moea.problems.fingerprint.walk import digest as digest
from moea.problems.fingerprint.walk import fingerprint_of as fingerprint_of
from moea.problems.fingerprint.walk import parts_of as parts_of
