import type { Finding } from '../../../replay/findings.js';
import type { Candidate, Language, Site } from '../../../schema/report.js';
import type { TraceTables } from '../../../schema/tables.js';
import { printC } from './c.js';
import { planReplacement } from './calls.js';
import { printFortran } from './fortran.js';
import { printPython } from './python.js';

const PYTHON_MODULE = /mpi4py|\.cpython-|(^|\/)(lib)?(python|pypy)[\d.]*(\.so[\d.]*)?$/;
const FORTRAN_FILE = /\.(f|for|ftn|fpp|f\d\d)$/i;
const FIXED_FORM_FILE = /\.(f|for|ftn|fpp|f77)$/i;
/** The symbols that Fortran compilers make: `solve_`, `MAIN__`, `__grid_MOD_share` and `grid_mp_share_`. */
const FORTRAN_SYMBOL = /^[a-z]\w*_$|^MAIN_+$|_MOD_/;
const FORTRAN_ELEMENT = /^MPI_(2?(INTEGER|REAL|DOUBLE_PRECISION)|(DOUBLE_)?COMPLEX|LOGICAL|CHARACTER)\d*$/;

/** The code that takes the place of a finding's messages, in the language of its site. */
export function replacementFor(
  finding: Finding,
  site: Site | undefined,
  tables: TraceTables,
): Pick<Candidate, 'replacement' | 'replacementLanguage'> {
  const language = languageOf(site, finding.specimens[0].payload.element);
  const plan = planReplacement(finding, tables);
  const printers = {
    c: () => printC(plan),
    fortran: () => printFortran(plan, FIXED_FORM_FILE.test(site?.file ?? '') ? 'fixed' : 'free'),
    python: () => printPython(plan),
  };
  return { replacement: printers[language]().join('\n'), replacementLanguage: language };
}

export function languageOf(site: Site | undefined, element: string | null): Language {
  if (site && (site.file.endsWith('.py') || /mpi4py/.test(site.module))) return 'python';
  if (site?.file) return FORTRAN_FILE.test(site.file) ? 'fortran' : 'c';
  if (site && PYTHON_MODULE.test(site.module)) return 'python';
  return FORTRAN_ELEMENT.test(element ?? '') || FORTRAN_SYMBOL.test(site?.function ?? '') ? 'fortran' : 'c';
}
