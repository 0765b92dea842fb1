import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../src/cli/base.js';
import { jsonText, printAll, tableText } from '../src/cli/query-output.js';

export default class Query extends BaseCommand {
  static override summary = 'Run read-only SQL on a trace.';
  static override description = `The dialect is SQLite's. The tables are:

messages: one row for each matched send and receive
events: one row for each send, receive and real collective call
run, ranks, communicators, members, stacks, stack_frames, frames, types, calls`;

  static override examples = [
    '<%= config.bin %> query run.db "select sender, receiver, sum(bytes) from messages group by 1, 2"',
    '<%= config.bin %> query run.db "select * from events where rank = 0 limit 20" --json',
    `<%= config.bin %> query run.db "select name from pragma_table_info('messages')"`,
  ];

  static override args = {
    trace: Args.string({ description: 'The trace to read.', required: true, ignoreStdin: true }),
    sql: Args.string({ description: 'One SELECT statement, in quotes.', required: true, ignoreStdin: true }),
  };

  static override flags = {
    json: Flags.boolean({ summary: 'Print an array of row objects.' }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Query);
    const { openQuery } = await import('../src/store/query/index.js');
    const cursor = openQuery(args.trace, args.sql);
    try {
      await printAll(flags.json ? jsonText(cursor) : tableText(cursor));
    } finally {
      cursor.close();
    }
  }
}
