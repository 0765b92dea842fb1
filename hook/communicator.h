/* Communicators, identified across processes without a message. Callers hold the hook's lock. */
#ifndef CF_COMMUNICATOR_H
#define CF_COMMUNICATOR_H

#include <mpi.h>
#include <stdint.h>

/* Call once, when MPI has started and the spool is open. */
void cf_comms_start(void);

/* Its id in the spool, where it is defined on first use; CF_NO_ID for MPI_COMM_NULL. */
uint32_t cf_comm_id(MPI_Comm handle);

#endif
