import { join } from 'node:path';
import ts from 'typescript';
import { test } from 'vitest';
import { ROOT } from '../support/build.js';
import { expectRecorded } from './record.js';

/**
 * No run meets every error, so the codes are read from the source. A code is each
 * text that is given as a `code`, be that a parameter, a property or the first of a tuple.
 */
function codesInSource() {
  const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
  const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, ROOT);
  const program = ts.createProgram(fileNames, options);
  const checker = program.getTypeChecker();
  const codes: string[] = [];

  function codeGivenBy(node: ts.Node) {
    if (ts.isPropertyAssignment(node) && node.name.getText() === 'code') return node.initializer;
    if (ts.isArrayLiteralExpression(node)) {
      const tuple = checker.getContextualType(node);
      return tuple && /^(readonly )?\[code:/.test(checker.typeToString(tuple)) ? node.elements[0] : undefined;
    }
    if (!ts.isCallExpression(node) && !ts.isNewExpression(node)) return undefined;
    const signatures = checker.getTypeAtLocation(node.expression);
    const [signature] = [...signatures.getConstructSignatures(), ...signatures.getCallSignatures()];
    // A function that gives a boolean tests for a code, and raises none.
    if (!signature || signature.getReturnType().flags & ts.TypeFlags.BooleanLike) return undefined;
    return node.arguments?.[signature.parameters.findIndex(({ name }) => name === 'code')];
  }

  function visit(node: ts.Node) {
    const code = codeGivenBy(node);
    const type = code && checker.getTypeAtLocation(code);
    for (const member of type?.isUnion() ? type.types : [type]) if (member?.isStringLiteral()) codes.push(member.value);
    ts.forEachChild(node, visit);
  }

  for (const name of fileNames) visit(program.getSourceFile(name)!);
  return codes;
}

test('errors and dead letters have the recorded codes', async () => {
  await expectRecorded('error-codes', codesInSource());
});
