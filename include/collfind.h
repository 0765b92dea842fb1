/* Send_To_Self(buf, count, datatype) tells collfind of data that a rank uses in a collective but never sends, such as
 * its own operand of a reduction. It is a send to MPI_PROC_NULL, which MPI ignores and collfind's hook knows by its
 * tag: there is nothing to link, and without the hook it does nothing. A macro, so that the trace shows your line. */
#ifndef COLLFIND_H
#define COLLFIND_H

#include <mpi.h>

#define COLLFIND_SELF_TAG 29556

#define Send_To_Self(buf, count, datatype)                                                                             \
  ((void)MPI_Send((buf), (count), (datatype), MPI_PROC_NULL, COLLFIND_SELF_TAG, MPI_COMM_SELF))

#endif
