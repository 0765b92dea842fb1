/** The fixtures, and the messages that each of their cases must give. */
import { join } from 'node:path';
import { compile, hasMpi4, python, root, run, succeed } from '../support/mpi.js';

const FORTRAN = { blocking: 1, nonblocking: 2, persistent: 4, derived: 4, declared: 0 };

function fortran(binding) {
  const build = async (directory, mpi) => {
    const binary = join(directory, `${binding}-${mpi}`);
    const sources = [join(root, 'include/collfind.f90'), join(root, 'fixtures/hook/bindings.F90')];
    await succeed(run(`mpifort.${mpi}`, ['-g', `-D${binding}`, '-o', binary, ...sources], { cwd: directory }));
    return [binary];
  };
  return { ranks: 2, build, counts: FORTRAN };
}

function native(source, counts, { ranks = 2, flags = [], elsewhere = 0 } = {}) {
  const build = async (directory, mpi) => [await compile(`hook/${source}`, directory, { mpi, flags })];
  return { ranks, build, counts, elsewhere };
}

async function buildDevice(directory, mpi) {
  const runtime = { mpi, flags: ['-fPIC', '-shared'], name: `libcuda.so.${mpi}` };
  const library = await compile('hook/device_runtime.c', directory, runtime);
  return [await compile('hook/device.c', directory, { mpi, flags: [library] })];
}

export function programsFor(mpi) {
  const mpi4 = hasMpi4(mpi);
  const programs = {
    requests: native('requests.c', {
      send_modes: 8,
      shared_handles: 200,
      persistent: 12,
      changing_handle: 3,
      completion_forms: 36,
      null_process: 1,
      cancelled: 1,
      reused_before_wait: 1,
      answer_over_question: 10,
      freed_while_active: 2,
      matched_probes: 3,
      started_together: 4,
      overtaking: 1,
      exchanges: mpi4 ? 8 : 4,
    }),
    communicators: native(
      'communicators.c',
      {
        duplicate: 8,
        duplicate_with_info: 8,
        split: 6,
        split_type: 8,
        create: 6,
        create_group: 6,
        intercommunicator: 8,
        inter_duplicate: 8,
        inter_split: 8,
        merge: 8,
        cartesian: 8,
        subgrid: 8,
        graph: 8,
        distributed_graph: 8,
        adjacent_graph: 8,
        nonblocking_duplicate: 10,
        reused_handle: 8,
        self: 4,
        ...(mpi4 && { from_group: 6, from_groups: 8 }),
      },
      { ranks: 4 },
    ),
    payloads: native('payloads.c', {
      known_bytes: 77,
      freed_types: 3,
      ends_inside_a_type: 1,
      from_bottom: 1,
      empty: 4,
      large_counts: mpi4 && mpi === 'mpich' ? 6 : 0,
      truncated: 6,
      invalid_arguments: 2,
    }),
    gaps: native('gaps.c', {
      forwarded_whole: 2,
      unrelated: 2,
      joined: 3,
      joined_exactly: 3,
      cut: 2,
      cut_across_pages: 3,
      overlapping: 3,
      sent_twice: 3,
      changed_since: 2,
      unmapped_since: 2,
      segments_of_a_ready_buffer: 3,
      values_made_one_by_one: 3,
      segments_passed_on: 6,
      values_made_last_to_first: 3,
      segments_last_to_first: 3,
    }),
    // One more message is sent from within MPI_Finalize.
    surroundings: native(
      'surroundings.c',
      { file_io: 0, children: 1, callback: 1, declared: 0, phases: 10, made_in_a_pause: 2, call_paths: 3000 },
      { flags: ['-O2'], elsewhere: 1 },
    ),
    pcrc: native('pcrc.c', { core: 4, buffered: 2, datatypes: 10, topology: 1 }),
    threads: native('threads.c', { own_tags: 800, one_envelope: 400, own_communicators: 24 }),
    exceptions: native('exceptions.cpp', { unwinding: 200, throwing_handler: 2 }),
    device: { ranks: 2, build: buildDevice, counts: { on_the_device: 1, on_the_host: 1 } },
    'mpif.h': fortran('MPIF_H'),
    mpi: fortran('MPI_MODULE'),
    mpi_f08: fortran('MPI_F08'),
  };
  if (mpi !== 'openmpi') return programs;
  // Debian builds mpi4py for Open MPI alone.
  const mpi4py = {
    ranks: 2,
    build: async () => [python, '-B', join(root, 'fixtures/hook/objects.py')],
    env: { PYTHONPATH: join(root, 'include') },
    counts: { objects: 1, requests: 2, buffers: 2, in_thread: 240, failing: 0 },
  };
  return { ...programs, mpi4py };
}
