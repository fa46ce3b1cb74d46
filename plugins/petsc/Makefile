# Builds the PETSc solver. It needs nernst.h, and a PETSc that pkg-config finds (Debian: libpetsc-real-dev).
OUT ?= libnernst_petsc.so
NERNST_INCLUDE ?= ../../sdk/c
MPICC ?= mpicc
CFLAGS ?= -O2 -Wall -Wextra

$(OUT): petsc.c $(NERNST_INCLUDE)/nernst.h
	$(MPICC) -std=c11 -shared -fPIC -pthread $(CFLAGS) -I'$(NERNST_INCLUDE)' -o '$@' petsc.c \
	    $(shell pkg-config --cflags --libs PETSc)
