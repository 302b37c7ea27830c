#!/usr/bin/env bash
# Let a virtual environment use the PETSc and MPI that install-petsc.sh built.
# Usage: link-petsc.sh FOLDER VENV
set -euo pipefail
home=$1
venv=$2

packages='import sysconfig; print(sysconfig.get_path("purelib"))'
# A .pth file comes last on the path, so the environment's own packages still win.
{
    "$home/bin/python" -c "$packages"
    # mpi4py looks for its library only in the running environment.
    echo "import os; os.environ.setdefault('MPI4PY_LIBMPI', '$home/lib')"
} >"$("$venv/bin/python" -c "$packages")/petsc.pth"
printf '#!/bin/sh\nexec "%s/bin/mpiexec" "$@"\n' "$home" >"$venv/bin/mpiexec"
chmod +x "$venv/bin/mpiexec"
"$venv/bin/mpiexec" -n 2 "$venv/bin/python" -c '
from mpi4py import MPI
from petsc4py import PETSc
assert MPI.COMM_WORLD.size == PETSc.COMM_WORLD.size == 2'
echo "PETSc is ready. Start several ranks with $venv/bin/mpiexec."
