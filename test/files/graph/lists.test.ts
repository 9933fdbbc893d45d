import { gzipSync } from 'node:zlib';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { expect, test } from 'vitest';
import { read } from './support.js';

const parquet = (columns) =>
  Buffer.from(parquetWriteBuffer({ columnData: Object.entries(columns).map(([name, data]) => ({ name, data })) }));

test.each([
  ['white space and comments', '# roads\n\n  1   2  0.5 # new\r\n2\t\t3\n'],
  ['mixed separators', '1, 2, 0.5\n2 3'],
  ['a header in another order', 'Weight;Target_ID;Source ID;note\n0.5;2;1;x\n;3;2;y'],
  ['pipes', '1|2|0.5\n2|3'],
  ['a header that leaves out the weight, and comes again', 'src dst\n1 2 .5\nsrc dst\n2 3'],
  ['quotes', '"from","to","km"\n"1","2","0.5"\n"2","3",""'],
  ['a sep= line', 'sep=:\nfrom:to:weight\n1:2:0.5\n2:3:'],
  ['a sep= line and no header', 'sep=;\n1;2;0,5\n2;3'],
  ['empty rows', ',,\nfrom,to,weight\n1,2,0.5\n,,\n2,3,\n"","",""'],
  ['a database shell', ' src | dst | cost\n-----+-----+-----\n 1 | 2 | 0.5\n 2 | 3 |\n(2 rows)'],
  ['decimal commas', 'from;to;weight\n1;2;0,5\n2;3;'],
  ['quoted decimal commas', '1,2,"0,5"\n2,3'],
  ['decimal commas between tabs', '1\t2\t0,5\n2\t3'],
  ['decimal commas between spaces', '1 2 0,5\n2 3'],
  ['UTF-16', Buffer.from('\ufefffrom\tto\tweight\n1\t2\t0.5\n2\t3', 'utf16le')],
  ['gzip', gzipSync('1 2 5e-1\n2 3')],
  ['JSON Lines', '#\n#\n#\n#\n{"from":1,"to":"2","weight":0.5}\n{"FROM":2,"to":3.0,"weight":null}'],
  ['a JSON array', '[\n{"source":1,"target":2,"weight":"0.5"},\n{"source":2,"target":3}]'],
  ['Parquet', parquet({ from: [1n, 2n], to: ['2', '3'], weight: [0.5, null] })],
])('reads edges from %s', async (_, content) => {
  expect(await read(content)).toEqual(['1>2:0.5', '2>3']);
});

test.each([
  ['a b\nb c', {}, ['a>b', 'b>c']],
  ['Road report\nfrom,to\na,b', {}, ['warning', 'a>b']],
  ['Roads, 2024;;\n;;\nby night\nfrom;to;weight\na;b;1,5', {}, ['warning', 'a>b:1.5']],
  ['Roads of the north\nfrom to\na b', {}, ['warning', 'a>b']],
  ['a b\nfrom to\nc d', {}, ['warning', 'a>b', 'from>to', 'c>d']],
  ['a b\nfrom to\nc d', { header: false }, ['a>b', 'from>to', 'c>d']],
  ['go from\nfrom to\nto be', {}, ['go>from', 'from>to', 'to>be']],
  ['sep=;', {}, ['warning']],
  ['', { header: true }, ['warning']],
  ['from to weight\na b 1,5', {}, ['a>b:1.5']],
  ['Main Street 4,17', {}, ['warning', 'Main Street 4>17']],
  ['a;b;1.200\nb;c;1.200,5', {}, ['a>b:1200', 'b>c:1200.5']],
  ['a;b;1,200', {}, ['ambiguous_amount']],
  ['a;b;1,200', { decimal: 'comma' }, ['a>b:1.2']],
  ['a b 1.200', {}, ['a>b:1.2']],
  ['a,b,"$1,200.50"\nb,c,(2)\nc,d,3 EUR', {}, ['a>b:1200.5', 'b>c:-2', 'bad_weight']],
  ['a\tb\t1.250\nb\tc\t2,5', {}, ['ambiguous_amount', 'b>c:2.5']],
  ['a;b;1.234e-05', {}, ['a>b:0.00001234']],
  ['a;b;$5\nb;c;€5', {}, ['a>b:5', 'bad_weight']],
  ['555 123 4567,42', {}, ['warning', '555 123 4567>42']],
  ['1 2 0,5', { decimal: 'comma' }, ['1>2:0.5']],
  ['4111 1111 1111 1111,42', {}, ['4111 1111 1111 1111>42']],
  ['a b 2\nb c 1,234.50', {}, ['a>b:2', 'b>c:1234.5']],
  ['ceo manager 2\nmanager employee\nx y', {}, ['warning', 'ceo>manager:2', 'manager>employee', 'x>y']],
  ['source;target;0,5\na;b;2', {}, ['source>target:0.5', 'a>b:2']],
  ['from;to;km\na;b;1,5', {}, ['a>b:1.5']],
  ['Lee, A;b;1,5\nb;c;2,5', {}, ['Lee, A>b:1.5', 'b>c:2.5']],
  ['root 1\n1 2', {}, ['root>1', '1>2']],
  ['chief hand\n1 2', {}, ['warning', '1>2']],
  ['boss worker\n1 2', { header: false }, ['boss>worker', '1>2']],
  ['boss worker\nann bo', { header: true }, ['ann>bo']],
  [
    'who,boss\nbo,ann',
    {
      column: [
        ['from', 'BOSS'],
        ['to', 'who'],
      ],
    },
    ['ann>bo'],
  ],
  ['employee,manager\nann,\nbo,ann\ncy,NULL', { hasRoots: true }, ['ann=', 'ann>bo', 'cy=']],
  ['from,to,op\na,b,RETRACT', {}, ['-a>b']],
  ['New York,San Jose\n"Lee, A" #b', {}, ['New York>San Jose', 'Lee, A>#b']],
  ['a:b:2', { separator: ':' }, ['a>b:2']],
  [
    '{"from":12345678901234567891,"to":"e\u0301","op":"retract"}\n{"id":"a","value":2}',
    {},
    ['-12345678901234567891>é', 'a=2'],
  ],
  ['{"from":1.5,"to":1}\n{"from":\n{"from":{},"to":1}', {}, ['bad_id', 'bad_json', 'bad_id']],
  ['a b 0x10\na b 1 2\n"a b\nc d', {}, ['bad_weight', 'bad_row', 'bad_row', 'c>d']],
  [Buffer.from('caf\xe9 b', 'latin1'), {}, ['bad_encoding']],
  [Buffer.from('caf\xe9 b', 'latin1'), { encoding: 'windows-1252' }, ['café>b']],
  ['# nothing', {}, ['warning']],
  ['node1 node2\nnode2 node3', {}, ['node1>node2', 'node2>node3']],
  ['node1 node2\n1 2', {}, ['1>2']],
  ['source target 5\na b', {}, ['source>target:5', 'a>b']],
  ['parent child\nchild baby', {}, ['warning', 'child>baby']],
  ['Main St #4,depot', {}, ['Main St #4>depot']],
  ['Main St #4:depot', { separator: ':' }, ['Main St #4>depot']],
  ['node1 node2', {}, ['warning', 'warning']],
  ['id,parent_id\n1,\n2,1', { hasRoots: true }, ['1=', '1>2']],
  ['id,name,manager_id\n1,Ada,\n2,Bo,1', { hasRoots: true }, ['warning', '1=', '1>2']],
  ['name,manager\nbo,ann', {}, ['ann>bo']],
  ['child,chief\n2,1', {}, ['warning', '1>2']],
  ['who,boss\nbo,ann', { column: [['from', 'boss']] }, ['ann>bo']],
  ['employee,manager,title\nbo,ann,CTO', {}, ['warning', 'ann>bo']],
  ['from,to,km,road\na,b,5,A1', {}, ['warning', 'a>b']],
  ['employee\tmanager\nAda King\t\nBo\tAda King', { hasRoots: true }, ['Ada King=', 'Ada King>Bo']],
  ['\tfrom\tto\n0\t1\t2', {}, ['1>2']],
  ['from,to\n1 2\n2\t3', {}, ['1>2', '2>3']],
  ['1\t2 0.5\n2 3\t4\n3,4 5', {}, ['1>2:0.5', '2>3:4', '3>4:5']],
  ['a b #new one\na,c,2 #new\n1,2 #new\nx,Flat #4\nx #y', {}, ['a>b', 'a>c:2', '1>2', 'x>Flat #4', 'x>#y']],
])('reads %j with %j', async (content, options, rows) => {
  expect(await read(content, 'edges', options)).toEqual(rows);
});

test.each([
  [
    '1 9\n2\n3 Ada King\n4 King, Ada\n5,"King, Bo"\nx,a, b',
    ['1=9', '2=', '3=Ada King', '4=King, Ada', '5=King, Bo', 'x=a, b'],
  ],
  ['id,value\n10 Downing St,5\nNew York', ['10 Downing St=5', 'New York=']],
  ['node 5\nleaf 6', ['node=5', 'leaf=6']],
  ['ceo Ada\ncto Bo', ['ceo=Ada', 'cto=Bo']],
  ['id,salary\n1,10.50', ['1=10.50']],
  ['dept,name,id\nx,Ada,1', ['1=Ada']],
  ['{"id":1,"value":12345678901234567.89}', ['1=12345678901234567.89']],
])('reads the vertices %j', async (content, rows) => {
  expect(await read(content, 'vertices')).toEqual(rows);
});

test('Parquet without the columns is refused, with the way out', async () => {
  await expect(read(parquet({ a: [1], b: [2] }))).rejects.toThrow(/no column "from".*--column from=NAME/);
});

test.each([
  ['Budget;\nid;value\na;1.234,50\nb;7,5', true, ['warning', 'a=1234.50', 'b=7.5']],
  ['a;1.234,50', false, ['a=1.234,50']],
  ['1 Headquarters\n2 Employee Relations', false, ['1=Headquarters', '2=Employee Relations']],
  ['Employee list\nid;name\n1;Ada', false, ['warning', '1=Ada']],
  ['node;1,5\nleaf;2,5', true, ['node=1.5', 'leaf=2.5']],
  ['alice 1,5\nbob 2', true, ['alice=1.5', 'bob=2']],
  ['a,1,5', true, ['bad_row']],
])('reads the values of %j as numbers: %s', async (content, hasNumbers, rows) => {
  expect(await read(content, 'vertices', { hasNumbers })).toEqual(rows);
});
