"""Send_To_Self for mpi4py: see collfind.h."""

from mpi4py import MPI

_SELF_TAG = 29556


def Send_To_Self(buf):
    """Tells collfind of data that this rank uses in a collective but never sends. `buf` is as for Comm.Send."""
    # mpi4py drops the buffer of a send to PROC_NULL. A request that is never started sends nothing either.
    MPI.COMM_SELF.Send_init(buf, 0, _SELF_TAG).Free()
