import type { CheckReport } from '../../schema/check.js';
import type { Report } from '../../schema/report.js';
import type { Bytes } from '../../schema/units.js';
import { type Analysis, analyze, type DetectOptions } from '../detect.js';
import { checkInThread } from './check-thread.js';
import { htmlOf } from './html.js';
import { checkOutput, writeOutput } from './output.js';
import { pageDataOf } from './page-data.js';

export interface WrittenReport {
  /** What `detect` returns. */
  report: Report;
  /** What `check` returns. Null for JSON, and if the check failed, which `warnings` then says. */
  check: CheckReport | null;
  warnings: string[];
  bytes: Bytes;
}

type Rendering = Pick<WrittenReport, 'check' | 'warnings'> & { text: string };

/** Analyses a trace, and writes the findings as one self-contained HTML page, or as JSON if `output` ends in `.json`. */
export async function writeReport(trace: string, output: string, options: DetectOptions = {}): Promise<WrittenReport> {
  await checkOutput(output, { 'trace itself': trace, 'machine file': options.machine });
  const analysis = await analyze(trace, options);
  const { text, ...rest } = /\.json$/i.test(output) ? asJson(analysis.report) : await asPage(trace, analysis, options);
  await writeOutput(output, text, options.signal);
  return { report: analysis.report, ...rest, bytes: Buffer.byteLength(text) };
}

function asJson(report: Report): Rendering {
  return { text: `${JSON.stringify(report, null, 2)}\n`, check: null, warnings: report.warnings };
}

async function asPage(trace: string, analysis: Analysis, options: DetectOptions): Promise<Rendering> {
  const { check, warnings: ofCheck } = await checkInThread(trace, options.signal);
  const warnings = [...new Set([...analysis.report.warnings, ...ofCheck])];
  return { text: htmlOf(pageDataOf(trace, analysis, check, warnings)), check, warnings };
}
