// Whether an edge list's first line is a header. Nothing marks it as one, and its names may be any words.
import { NullMarkers } from '../../decode/null-markers.js';
import { isNumber } from './events.js';
import { ID_FIELDS, POSITIONS, wordsOfName, type GraphNames } from './names.js';

/** The cells of a file's first lines. */
export type Sample = readonly (readonly string[])[];

/** A `likely` header and a `doubtful` edge each deserve a warning, since they could be the other. */
export type Verdict = 'sure' | 'likely' | 'doubtful' | 'no';

/** A name such as `node1`. The line `node1 node2` is as often a first edge as a header. */
const NUMBERED_ID = /^(node|vertex|id)[\s_-]?\d+$/i;
const WORD = /^[\p{L}:_]\D+(\d\D*)?$/u;
/** A word, or what only a column of numbers below it shows to be a name, such as `u`, `p1_id` or `col01`. */
const NAME = /^[\p{L}:_]\D*(\d\d?\D*)?$/u;
const MARKERS = new NullMarkers();
/** Words for what a column holds, which are seldom the id of one such thing. */
const ROLES = new Set(
  (
    'id name key code number node vertex from to source target src dst origin destination parent child head tail left right ' +
    'subject object predecessor successor before after old new boss manager employee supervisor worker mentor mentee ' +
    'teacher student advisor user person friend follower followee member group customer supplier buyer seller owner ' +
    'account card sender receiver recipient caller callee author paper citing cited actor movie item product part ' +
    'component assembly package module dependency task prerequisite course page link url city airport station country ' +
    'gene protein company subsidiary team player winner loser von nach quelle ziel origen destino cible'
  ).split(' '),
);

export function judgeFirstLine(names: GraphNames, sample: Sample): Verdict {
  const { kind } = names;
  const [first = [], ...rest] = sample.map((cells) => cells.map((cell) => cell.trim()));
  const places = names.placesIn(first);
  if (first.some((name) => names.isMapped(name)) || /^,0(,1(,2)?)?$/.test(first.join())) return 'sure';
  const below = new Set(rest.filter((row) => row.join() !== first.join()).flat());
  const recurs = first.some((cell) => cell !== '' && below.has(cell));
  const isUsual = first.map(names.fieldNamed).includes(ID_FIELDS[kind][0]);
  if (!ID_FIELDS[kind].every((id) => places.has(id)) || (recurs && !isUsual)) {
    return places.get('weight') === 2 ? 'likely' : judgeWords(first, rest, ID_FIELDS[kind].length, recurs);
  }
  if (places.has(POSITIONS[kind].at(-1)!) || places.has('op')) return 'sure';
  if (first.length === POSITIONS[kind].length && isNumber(first.at(-1)!)) return 'no';
  if (NUMBERED_ID.test(first[0]!) && [...below].some((cell) => NUMBERED_ID.test(cell))) return 'no';
  return rest.length === 0 || recurs ? 'likely' : 'sure';
}

/** Judges a line of unknown names by how it differs from the rows below it. */
function judgeWords(line: readonly string[], rows: Sample, idCount: number, recurs: boolean): Verdict {
  // An index of rows has no name.
  const skipped = line[0] === '' ? 1 : 0;
  const [first = [], ...rest] = [line, ...rows].map((cells) => cells.slice(skipped));
  const ids = rest.flatMap((cells) => cells.slice(0, idCount)).filter((id) => id !== '' && !MARKERS.has(id));
  if (first.length < 2 || ids.length === 0 || first.some((cell) => MARKERS.has(cell) || isNumber(cell))) return 'no';
  const areWords = first.every((cell) => WORD.test(cell));
  if (ids.every(isNumber) && (areWords || (!recurs && first.every((cell) => NAME.test(cell))))) return 'likely';
  if (idCount === 1 || recurs || !areWords) return 'no';

  const ends = first.slice(0, idCount);
  const differs = (mark: RegExp): boolean => ids.every((id) => mark.test(id)) && !ends.some((end) => mark.test(end));
  const isAboveNumbers = first.some((_, at) => at >= idCount && rest.every((cells) => isNumber(cells[at] ?? '')));
  const isUnlikeIds = [/\d/, /@/, /[./]/, /\p{Ll}/u].some(differs) || namesRoles(ends, ids) || namesPair(ends, ids);
  if (isAboveNumbers || isUnlikeIds) return 'likely';
  return new Set(ids).size < ids.length ? 'doubtful' : 'no';
}

/** Whether the names are one word with 1 and with 2, as in `hero1, hero2`, above ids that have no digit. */
function namesPair([first = '', second]: readonly string[], ids: readonly string[]): boolean {
  return first.includes('1') && first.replace('1', '2') === second && !ids.some((id) => /\d/.test(id));
}

/** Whether a name is made of words such as `user` and `id`, as none of the ids below is. */
function namesRoles(ends: readonly string[], ids: readonly string[]): boolean {
  const isRole = (name: string): boolean => {
    const words = wordsOfName(name)
      .replace(/\d/g, '')
      .split('_')
      .filter((word) => word.length > 1);
    return words.length > 0 && (words.every((word) => ROLES.has(word)) || /^(id|name)$/.test(words.at(-1)!));
  };
  return ends.some(isRole) && !ids.some((id) => isRole(id) && /\d/.test(id) === ends.some((end) => /\d/.test(end)));
}
