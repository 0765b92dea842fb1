/* What the generated half of the measuring program provides. */
#ifndef MEASURE_H
#define MEASURE_H

#include <mpi.h>

enum form { ORIGINAL, SUGGESTED, FORMS };

struct trial {
  const char *id;
  MPI_Datatype (*build[FORMS])(void);
  int count, element_size;
  /* A side on which the program never used the type gets packed bytes: a type that overlaps cannot receive. */
  int is_sent, is_received;
};

/* The last has no id. */
extern const struct trial trials[];

#endif
