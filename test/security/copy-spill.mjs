// Loaded into a command. A spill file has no name, so this copies what is written at a position of any file to out/spill.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';

const { writeSync } = fs;
const copy = fs.openSync('out/spill', 'a');
fs.writeSync = (file, bytes, ...rest) => {
  if (typeof rest[2] === 'number') writeSync(copy, bytes);
  return writeSync(file, bytes, ...rest);
};
syncBuiltinESMExports();
