import type { EntitySubscriberInterface } from 'typeorm';
import type { Advice } from './advice.js';
import { isVersioned, optionFor, type Table, type VersionedTable } from './inventory.js';
import type { Survey, Trigger } from './survey.js';

const WRITE_HOOKS = /^(before|after)(Insert|Update|Remove|SoftRemove|Recover)$/;

/** Content that a trigger changes. With no columns, it writes whole rows. */
interface Target {
  table: VersionedTable;
  columns: string[] | null;
}

export function triggers(survey: Survey): Advice[] {
  return survey.triggers.flatMap((trigger): Advice[] => {
    const { name, table } = trigger;
    const finding = isVersioned(table)
      ? ofTriggerOnContent(trigger, table, survey.tables)
      : ofOutsideTrigger(trigger, survey.tables);
    if (!finding) return [];
    return [{ topic: 'trigger', subject: name, message: `The trigger ${name} on ${table.label} ${finding}` }];
  });
}

/** TypeORM's subscribers are the triggers that an application keeps in its code. */
export function subscribers({ subscribers: all, tables }: Survey): Advice[] {
  const entities = tables.filter(isVersioned).flatMap(({ metadata }) => metadata ?? []);
  // The module's own subscriber is a plain object.
  const classes = all.filter(
    (subscriber) => subscriber.constructor !== Object,
  ) as EntitySubscriberInterface[];

  return classes.flatMap((subscriber): Advice[] => {
    const target = subscriber.listenTo?.() ?? Object;
    const heard = entities.filter(
      (entity) =>
        entity.target === target ||
        (typeof target === 'function' &&
          typeof entity.target === 'function' &&
          entity.target.prototype instanceof target),
    );
    const hooks = Object.getOwnPropertyNames(Object.getPrototypeOf(subscriber));
    if (heard.length === 0 || !hooks.some((hook) => WRITE_HOOKS.test(hook))) return [];
    const subject = subscriber.constructor.name;
    const message =
      `The subscriber ${subject} hears of writes to ${heard.length > 1 ? 'versioned entities' : heard[0].name}, ` +
      'but not of a publish or a rollback. To follow those, listen to content.published and content.restored.';
    return [{ topic: 'trigger', subject, message }];
  });
}

function ofTriggerOnContent(trigger: Trigger, table: VersionedTable, tables: Table[]): string | undefined {
  const own = trigger.ofNewRow.length > 0 ? [{ table, columns: trigger.ofNewRow }] : [];
  const targets = [...own, ...targetsOf(trigger, tables)];
  if (targets.length === 0) {
    return (
      'fires on writes to the draft, a rollback too, and not on a publish. ' +
      'If it works for the public site, do that work on content.published.'
    );
  }
  const open = unhandled(targets, ({ ignored, excluded }) => [...ignored, ...excluded]);
  if (open.length === 0) return undefined;
  return (
    `writes ${open.map(describe).join(', and ')}. That counts as an edit, and reaches live when it is published. ` +
    wayOut(
      open,
      'ignore',
      'If it is not content',
      'Let the record that it follows own those rows, with @Owns().',
    )
  );
}

function ofOutsideTrigger(trigger: Trigger, tables: Table[]): string | undefined {
  const targets = targetsOf(trigger, tables);
  if (targets.length === 0) {
    return (
      trigger.reach &&
      `${trigger.reach}. That is the draft, so in a stage a write that fires it is refused, unless it reads only unstaged columns. ` +
        'If it needs published values, read them in the application.'
    );
  }
  const open = unhandled(targets, ({ unstaged }) => unstaged);
  if (open.length === 0) return undefined;
  return (
    `writes ${open.map(describe).join(', and ')}, so a write that fires it fails on live. ` +
    wayOut(open, 'unstaged', 'If the public site fires it', "Fire it inside StageService.run('draft', ...).")
  );
}

function targetsOf({ writes }: Trigger, tables: Table[]): Target[] {
  return tables.filter(isVersioned).flatMap((table) => {
    const ofTable = writes.filter(({ relation }) => relation === table.oid);
    if (ofTable.length === 0) return [];
    const isWholeRows = ofTable.some(({ columns }) => columns === null);
    const names = ofTable.flatMap(({ columns }) => columns ?? []).map(({ column }) => column);
    return { table, columns: isWholeRows ? null : names };
  });
}

/** The targets without the columns that an option has taken care of. */
function unhandled(
  targets: Target[],
  handled: (versioning: VersionedTable['versioning']) => string[],
): Target[] {
  return targets.flatMap(({ table, columns }) => {
    const open = columns && [...new Set(columns)].filter((name) => !handled(table.versioning).includes(name));
    return open?.length === 0 ? [] : { table, columns: open };
  });
}

function describe({ table, columns }: Target): string {
  return `${columns?.join(', ') ?? 'rows'} of ${table.label}`;
}

function wayOut(targets: Target[], option: string, condition: string, forWholeRows: string): string {
  const options = targets.flatMap(({ table, columns }) =>
    columns ? `${table.versioning.type} the option ${optionFor(option, table, columns)}` : [],
  );
  const forColumns = options.length > 0 ? [`${condition}, give ${options.join(', and ')}.`] : [];
  return [...forColumns, ...(options.length < targets.length ? [forWholeRows] : [])].join(' ');
}
