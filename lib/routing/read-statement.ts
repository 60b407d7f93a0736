import type { Node, RangeVar, RawStmt } from 'libpg-query';
import { QueryReader } from './query-reader.js';
import { StatementNotes } from './statement-notes.js';
import type { Statement } from './statement.js';

/** Settings that change what a name means, or whose rights apply. */
const SESSION_SETTINGS = ['search_path', 'role', 'session_authorization'];

/** Commands that leave names and rights as they are. */
const HARMLESS =
  /^(Transaction|Lock|VariableShow|Listen|Unlisten|Notify|Fetch|ClosePortal|ConstraintsSet)Stmt$/;

let lastId = 0;

/** Finds the tables, columns and functions in the parse tree of one or more commands. */
export function readStatement(sql: string, parts: RawStmt[]): Statement {
  const statement: Statement = {
    id: ++lastId,
    sql,
    tables: [],
    writes: [],
    columns: [],
    calls: [],
    blocks: [],
    listStarts: [],
    parameterCount: 0,
    isSeveral: parts.length > 1,
    takesParameters: parts.length === 1 && takesParameters(parts[0].stmt!),
  };
  const notes = new StatementNotes(statement);
  const reader = new QueryReader(notes);
  const countNames = (): number =>
    statement.tables.length + statement.writes.length + statement.blocks.length + notes.functionCalls;

  // Names are looked up before the first command runs, so none may follow a command that changes their meaning.
  let namesMayHaveChanged = false;
  for (const { stmt } of parts) {
    const before = countNames();
    const changesNames = readCommand(stmt!, notes, reader);
    if (namesMayHaveChanged && countNames() > before) {
      statement.obstacle =
        'The statement changes the schema, the search_path or the role, and then reads. Send those parts one by one.';
    }
    namesMayHaveChanged ||= changesNames || notes.setsConfig(SESSION_SETTINGS);
  }
  notes.finish();
  return statement;
}

function takesParameters(node: Node): boolean {
  if ('ExplainStmt' in node) return takesParameters(node.ExplainStmt.query!);
  return /^(Select|Insert|Update|Delete|Merge|DeclareCursor)Stmt$/.test(Object.keys(node)[0]);
}

/** Returns whether the command may change what later names mean. */
function readCommand(node: Node, notes: StatementNotes, reader: QueryReader): boolean {
  const { statement } = notes;
  const readFixed = (query: Node, obstacle: string): void => {
    const before = statement.tables.length;
    reader.read(query);
    for (const table of statement.tables.slice(before)) table.obstacle = obstacle;
  };

  if ('SelectStmt' in node) {
    reader.readResult(node.SelectStmt);
    return node.SelectStmt.intoClause !== undefined;
  }
  if ('InsertStmt' in node || 'UpdateStmt' in node || 'DeleteStmt' in node || 'MergeStmt' in node) {
    reader.read(node);
    return false;
  }
  if ('ExplainStmt' in node) return readCommand(node.ExplainStmt.query!, notes, reader);
  if ('DeclareCursorStmt' in node) return readCommand(node.DeclareCursorStmt.query!, notes, reader);
  if ('VariableSetStmt' in node) {
    const { name } = node.VariableSetStmt;
    return name === undefined || SESSION_SETTINGS.includes(name.toLowerCase());
  }

  if ('CreateTableAsStmt' in node) {
    const { query, objtype } = node.CreateTableAsStmt;
    if (objtype === 'OBJECT_MATVIEW')
      readFixed(query!, 'a materialized view outlives the stage. Create it in the draft.');
    else if ('ExecuteStmt' in query!) readCommand(query, notes, reader);
    else reader.read(query);
  } else if ('PrepareStmt' in node) {
    readFixed(node.PrepareStmt.query!, 'a prepared statement outlives the stage. Send the query itself.');
  } else if ('ExecuteStmt' in node) {
    statement.obstacle = `It cannot be told what the prepared statement ${node.ExecuteStmt.name} reads. Send the query itself.`;
  } else if ('CopyStmt' in node) {
    const { query, relation, is_from: isImport } = node.CopyStmt;
    if (query) reader.read(query);
    else if (isImport) notes.addWrite(relation!, ['INSERT']);
    else
      readFixed(
        { SelectStmt: { fromClause: [{ RangeVar: relation! }] } },
        'COPY needs the table itself. Write COPY (SELECT ...) TO.',
      );
  } else if ('TruncateStmt' in node) {
    for (const table of node.TruncateStmt.relations!)
      notes.addWrite((table as { RangeVar: RangeVar }).RangeVar, ['TRUNCATE']);
    return false;
  } else if ('CallStmt' in node) {
    reader.read({ FuncCall: node.CallStmt.funccall! });
  } else if ('DoStmt' in node) {
    const options = node.DoStmt.args as {
      DefElem: { defname: string; arg: { String: { sval?: string } } };
    }[];
    const option = (name: string): string | undefined =>
      options.find(({ DefElem }) => DefElem.defname === name)?.DefElem.arg.String.sval;
    statement.blocks.push({ language: option('language') ?? 'plpgsql', body: option('as') ?? '' });
  }
  // Any other command defines or maintains something, and hands out no rows.
  return !HARMLESS.test(Object.keys(node)[0]);
}
