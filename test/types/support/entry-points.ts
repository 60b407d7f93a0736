import ts from 'typescript';

export const ENTRY_POINTS = ['lib/index.ts', 'lib/admin/index.ts', 'lib/testing/index.ts'];

const program = ts.createProgram(ENTRY_POINTS, { module: ts.ModuleKind.NodeNext, strict: true });

export const checker = program.getTypeChecker();

/** What an import or an export stands for. */
export const original = (symbol: ts.Symbol): ts.Symbol =>
  symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;

export const exportsOf = (file: string): ts.Symbol[] =>
  checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file))).map(original);
