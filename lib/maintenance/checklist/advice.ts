/** Something of the application's that may not behave as its author expects. It is no damage, and nothing repairs it. */
export interface Advice {
  topic:
    'view' | 'function' | 'derived-table' | 'counter' | 'trigger' | 'foreign-key' | 'subscriber' | 'warning';
  /** The name of the view, the function, the table, the property, the trigger, the constraint or the subscriber. */
  subject: string;
  /** What was found, and the option that handles it. */
  message: string;
  /** For a subscriber of the change feed: the transactions that it has yet to get, and the age of the oldest. */
  lag?: { changes: number; seconds: number };
}
