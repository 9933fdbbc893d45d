import { DuckDBInstance } from '@duckdb/node-api';

/** The last statement's rows, from a new database in memory that fetches no extensions. */
export async function duckdb(statements: string) {
  const instance = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false', threads: '1' });
  const connection = await instance.connect();
  try {
    return (await connection.runAndReadAll(statements)).getRowObjectsJson();
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

export async function typesOf(file: string) {
  const columns = await duckdb(`DESCRIBE FROM '${file}'`);
  return Object.fromEntries(columns.map(({ column_name, column_type }) => [column_name, column_type]));
}
