// Edge lists as databases, data frames and collections of networks write them.
import { expect, test } from 'vitest';
import { read } from './support.js';

test.each([
  ['Boss,Employee\nAnn,Bob\nBob,Cat', ['Ann>Bob', 'Bob>Cat']],
  ['Receiver,Sender\nBob,Ann', ['Ann>Bob']],
  ['edge_id,to_user,from_user\n7,Bob,Ann', ['Ann>Bob']],
  ['Mentor;Protégé\nAnn;Bob', ['warning', 'Ann>Bob']],
  ['user1,user2\nAnn,Bob', ['warning', 'Ann>Bob']],
  ['Foo,Bar,Km\nAnn,Bob,2', ['warning', 'Ann>Bob:2']],
  ['Foo,Bar\nn1,n2', ['warning', 'n1>n2']],
  ['u v\n1 2', ['warning', '1>2']],
  ['p1_id,p2_id\n1,2', ['warning', '1>2']],
  ['col01,col02\n1,2', ['warning', '1>2']],
  ['Foo1Bar,Foo2Bar\nAnn,Bob', ['warning', 'Ann>Bob']],
  ['hero1,hero2\nAnn,Bob', ['warning', 'Ann>Bob']],
  ['hero1,hero2\nhero3,hero4', ['hero1>hero2', 'hero3>hero4']],
  [':END_ID(User),:START_ID(User)\n2,1', ['1>2']],
  ['from,to\nString,Date', ['String>Date']],
  [',0,1\n0,a,b', ['a>b']],
  [',Foo,Bar\n0,5,6', ['warning', '5>6']],
  ['Foo,Bar\nAnn,Bob\nBob,Cat', ['warning', 'Foo>Bar', 'Ann>Bob', 'Bob>Cat']],
  ['start,end\nend,exit', ['start>end', 'end>exit']],
  ['Kansas City,Reno\nReno,Boise', ['Kansas City>Reno', 'Reno>Boise']],
  ['source,target\na,b\nTARGET,SOURCE\nc,b', ['a>b', 'b>c']],
  ['1,2\ndst,src\n3,2', ['1>2', '2>3']],
])('tells whether %j has a header', async (content, rows) => expect(await read(content)).toEqual(rows));

test.each([
  [
    'mysql',
    '+-----+-----+\n| foo | bar |\n+-----+-----+\n| a b | c   |\n| c   | NULL |\n+-----+-----+\n2 rows in set (0.00 sec)\nBye',
  ],
  ['SQL*Plus', 'SQL> select * from e;\n\nFOO   BAR\n----- -----\na b   c\nc\n\n2 rows selected.\n\nSQL> spool off'],
  [
    'DuckDB',
    '│ foo     │ bar     │\n│ varchar │ varchar │\n├─────────┼─────────┤\n│ a b     │ c       │\n│ c       │ NULL    │',
  ],
  ['Hive', 'OK\ne.src\te.dst\na b\tc\nc\tNULL\nTime taken: 0.1 seconds, Fetched: 2 row(s)'],
  ['SSMS', 'src,dst\na b,c\nc,NULL\n\n(2 rows affected)\n\nCompletion time: 2024-03-01T09:30:00'],
  ['R', '"from" "to"\n"1" "a b" "c"\n"2" "c" NULL'],
  ['pandas', '  source target\n0    a b      c\n1      c    NaN'],
])('reads what %s prints', async (_, content) => expect(await read(content)).toEqual(['warning', 'a b>c', 'c=']));

test.each([
  ['from,to\n1,NULL\n2,NA\n3,\n.,4\n#N/A,5\n0,6\nNULL,NULL', {}, ['warning', '1=', '2=', '3=', '4=', '5=', '0>6', '>']],
  ['{"from":1,"to":null}\n{"from":2}', {}, ['warning', '1=', '2>']],
  ['from,to\nAnn,NA\nBob,NA', {}, ['warning', 'warning', 'Ann=', 'Bob=']],
  ['from,to\nAnn,NA', { keepMarkers: true }, ['Ann>NA']],
  ['from,to\nZA,NA\nZA,BW', {}, ['ZA>NA', 'ZA>BW']],
  ['from,to\nNat,Nan\nmissing,nil', {}, ['Nat>Nan', 'missing>nil']],
  ['from,to\n1,-1', { nullMarker: ['-1'] }, ['warning', '1=']],
  ['from,to\n1,X\n2,X', {}, ['1>X', '2>X', 'warning']],
  ['from,to,weight\n1,2,NULL\n2,3,NaN\n3,#REF!,1', {}, ['warning', '1>2', 'bad_weight', 'bad_id']],
  ['1,2.0\n+003.,"1,000"\n1e+05,2.000000000000000000e+00', {}, ['1>2', '3>1000', '100000>2']],
  ['1.0,1.1\n1.1,2.0', {}, ['1.0>1.1', '1.1>2.0']],
  ['4.11111E+15,1\n9007199254740993.0,2\n1.23457e+06,3', {}, ['bad_id', 'bad_id', 'bad_id']],
  [
    'x 1 2 9\ny 2 3 9',
    {
      column: [
        ['from', '2'],
        ['to', '3'],
      ],
    },
    ['1>2', '2>3'],
  ],
])('reads the ids of %j with %j', async (content, options, rows) => {
  expect(await read(content, 'edges', options)).toEqual(rows);
});

const MATRIX = '%%MatrixMarket matrix coordinate';

test.each([
  ['% asym positive\n% 2 3 3\n1 2 1 1709285400\n2\t3 ', {}, ['1>2:1', '2>3']],
  ['% sym unweighted\n1 2', {}, ['1>2', '2>1']],
  ['% sym unweighted\n1 2', { undirected: true }, ['1>2']],
  ['% bip unweighted\n1 1', {}, ['warning', 'L1>R1']],
  ['% asym dynamic\n1 2 +1 5\n1 2 -1 6', {}, ['1>2:1', '-1>2']],
  [`${MATRIX} real general\n%note\n%\n9 9 2\n1 2 0.5\n  2  3  1.5e0`, {}, ['1>2:0.5', '2>3:1.5']],
  [`${MATRIX} pattern symmetric\n3 3 2\n2 1\n3 3`, {}, ['2>1', '1>2', '3>3']],
  [`${MATRIX} integer skew-symmetric\n2 2 1\n2 1 4`, {}, ['2>1:4', '1>2:-4']],
  [`${MATRIX} pattern general\n3 3 2\n1 2`, {}, ['1>2', 'warning']],
  ["1 2 {}\n2 3 {'kind': 'road', 'weight': 0.5}\n3 4 {'kind': 'rail'}", {}, ['1>2', '2>3:0.5', '3>4']],
  ['(1,2)\n(2,3)', {}, ['1>2', '2>3']],
  ["('a', 'b', 2)", {}, ['a>b:2']],
  ['Edge(1,2,0.5)', {}, ['1>2:0.5']],
  ['(a),(b)', {}, ['(a)>(b)']],
  ['%a b', {}, ['%a>b']],
])('reads the network %j with %j', async (content, options, rows) => {
  expect(await read(content, 'edges', options)).toEqual(rows);
});

test.each([
  ['%%MatrixMarket matrix array real general\n2 2\n1\n2\n3\n4', /dense/],
  ['*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2', /Pajek/],
  ['digraph g {\na -> b\n}', /DOT/],
])('refuses %j', (content, message) => expect(read(content)).rejects.toThrow(message));

test.each([
  [{ 'src=1/part': 'dst\n2', 'src=2/part': 'dst,weight,note\n3,5,x' }, ['1>2', '2>3:5']],
  [{ 'part-0': 'target,source\n2,1', 'part-1': '3,2' }, ['1>2', 'warning', '3>2']],
])('reads the folder %j', async (parts, rows) => expect(await read(parts)).toEqual(rows));

test('further columns make up a record for the child, or for the vertex', async () => {
  const options = { hasRoots: true, vertexData: ['name', 'Title'] };
  expect(await read('emp_id,name,title,mgr_id\n1,Ada,CEO,\n2,Bo,,1', 'edges', options)).toEqual([
    '1={"name":"Ada","Title":"CEO"}',
    '1>2',
    '2={"name":"Bo","Title":null}',
  ]);
  expect(await read('{"id":1,"name":"Ada"}', 'vertices', options)).toEqual(['1={"name":"Ada","Title":null}']);
  await expect(read('from,to,name\n1,2,Bo', 'edges', options)).rejects.toThrow(/--vertex-data names "Title"/);
});

test('a retracted row without a parent removes no vertex', async () => {
  const rows = await read('from,to,op\n,a,retract', 'edges', { hasRoots: true });
  expect(rows).toEqual(['a=']);
});
