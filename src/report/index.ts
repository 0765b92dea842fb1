import type { Report } from '../../schema/report.js';
import { analyze, type DetectOptions } from '../detect.js';
import { htmlOf } from './html.js';
import { checkOutput, writeOutput } from './output.js';
import { pageDataOf } from './page-data.js';

/** Analyses a trace, and writes the findings as one self-contained HTML page, or as JSON if `output` ends in `.json`. */
export async function writeReport(trace: string, output: string, options: DetectOptions = {}): Promise<Report> {
  await checkOutput(output, { 'trace itself': trace, 'machine file': options.machine });
  const analysis = await analyze(trace, options);
  const text = /\.json$/i.test(output)
    ? `${JSON.stringify(analysis.report, null, 2)}\n`
    : htmlOf(pageDataOf(trace, analysis, []));
  await writeOutput(output, text, options.signal);
  return analysis.report;
}
