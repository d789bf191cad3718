"""The Slurm template, with stand-ins that only write down how they were called."""

import os
import subprocess
import sys
from pathlib import Path

TEMPLATE = Path(__file__).parents[1] / "deploy" / "slurm.sbatch"


def test_the_slurm_template_resumes_a_bucket_and_keeps_to_its_job(tmp_path):
    stand_ins = {
        "scontrol": "printf 'first\\n127.0.0.2\\n'",
        "srun": 'echo "srun $*"',
        "head.sh": 'echo "head $* $RAY_START_OPTIONS"',
    }
    for name, body in stand_ins.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    job = {
        "PATH": os.pathsep.join([str(tmp_path), str(Path(sys.executable).parent), os.defpath]),
        "DEPLOY": str(tmp_path),
        "SLURM_JOB_ID": "7",
        "SLURM_JOB_NODELIST": "first,127.0.0.2",
        "SLURM_JOB_NUM_NODES": "2",
        "SLURMD_NODENAME": "first",
        "SLURM_CPUS_PER_TASK": "4",
        "SLURM_MEM_PER_NODE": "5120",
    }
    command = ["bash", TEMPLATE, "s3://runs/a", "run.toml"]
    lines = subprocess.check_output(command, env=job, text=True).splitlines()
    head, srun = sorted(lines)
    assert head.startswith("head 127.0.0.1:20007 8 run run.toml --out s3://runs/a --resume ")
    assert "--no-kill" in srun and "worker.sh 127.0.0.1:20007 --num-cpus=4" in srun
    assert all(line.endswith(f"--object-store-memory={2**30}") for line in lines)
