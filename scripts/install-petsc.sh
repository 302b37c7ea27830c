#!/usr/bin/env bash
# Build PETSc, petsc4py and MPICH once, in a virtual environment of their own.
# The build records its absolute path, so it lives in a cache outside the checkout.
# Usage: install-petsc.sh PYTHON FOLDER
set -euo pipefail
python=$1
home=$2

if [ -f "$home/.complete" ] && "$home/bin/python" -c 'from petsc4py import PETSc' 2>/dev/null; then
    exit 0
fi

if command -v apt-get >/dev/null && ! dpkg -s libopenblas-dev g++ make >/dev/null 2>&1; then
    sudo=
    [ "$(id -u)" = 0 ] || sudo=sudo
    $sudo apt-get update -q
    DEBIAN_FRONTEND=noninteractive $sudo apt-get install -qy libopenblas-dev g++ make
fi

echo "Building PETSc in $home: about a quarter of an hour on two cores, once."
"$python" -m venv --clear "$home"
# Without mpicc on the PATH, PETSc silently builds with no MPI.
export PATH="$home/bin:$PATH" VIRTUAL_ENV="$home"
pip install -q --upgrade pip
pip install -q mpich mpi4py numpy cython setuptools wheel
PETSC_CONFIGURE_OPTIONS="--with-fc=0 --with-debugging=0 --with-x=0 COPTFLAGS=-O2" \
    pip install -q --no-cache-dir petsc
PETSC_DIR=$(python -m petsc --prefix) pip install -q --no-cache-dir --no-build-isolation petsc4py
mpiexec -n 2 python -c 'from petsc4py import PETSc; assert PETSc.COMM_WORLD.size == 2'
touch "$home/.complete"
