/** JSON that a person may have edited, on any system. */

/** What is wrong with a file, before its name is put in front. */
export class Flaw extends Error {}

const LINE_END = /\r\n?|\n/;
/** A string, with the colon that makes it a key; or a brace. */
const TOKEN = /("(?:[^"\\]|\\.)*")(\s*:)?|[{}]/g;

export function parseJson(bytes: Buffer): unknown {
  const text = decode(bytes);
  if (text.trim() === '') throw new Flaw('it is empty');
  const complaint = complaintAbout(text);
  if (complaint !== null) {
    const [cause] = complaint.split(/ in JSON| at position|, (?:\.\.\.)?"/);
    throw new Flaw(`it is not JSON (${cause}, on line ${lineOf(complaint, text)})`);
  }
  refuseRepeatedKeys(text);
  return JSON.parse(text);
}

/** JSON starts with an ASCII character, so a zero byte gives away UTF-16 that has no byte-order mark. */
function decode(bytes: Buffer): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || second === 0) return new TextDecoder('utf-16le').decode(bytes);
  if ((first === 0xfe && second === 0xff) || first === 0) return new TextDecoder('utf-16be').decode(bytes);
  return new TextDecoder().decode(bytes);
}

function complaintAbout(text: string): string | null {
  try {
    JSON.parse(text);
    return null;
  } catch (error) {
    return (error as Error).message;
  }
}

function lineOf(complaint: string, text: string): number {
  const isAboutToken = (message: string | null) => message?.startsWith('Unexpected token');
  const position = /at position (\d+)/.exec(complaint)?.[1];
  let end = position === undefined || isAboutToken(complaint) ? text.trimEnd().length : Number(position);
  // Of an unexpected token the parser gives no position: it ends the shortest beginning that has one.
  for (let good = 0; isAboutToken(complaint) && end - good > 1; ) {
    const middle = (good + end) >> 1;
    if (isAboutToken(complaintAbout(text.slice(0, middle)))) end = middle;
    else good = middle;
  }
  return text.slice(0, end).split(LINE_END).length;
}

/** JSON.parse would silently keep the last, and someone who added a line may have meant the first. */
function refuseRepeatedKeys(text: string): void {
  const open: Set<string>[] = [];
  for (const [token, key, colon] of text.matchAll(TOKEN)) {
    if (token === '{') open.push(new Set());
    else if (token === '}') open.pop();
    else if (colon && open.at(-1)?.has(key)) throw new Flaw(`${key} is given twice`);
    else if (colon) open.at(-1)?.add(key);
  }
}
