/** Something of the application's that may not behave as its author expects. It is no damage, and nothing repairs it. */
export interface Advice {
  topic: 'view' | 'function' | 'derived-table' | 'counter' | 'trigger' | 'foreign-key' | 'warning';
  /** The name of the view, the function, the table, the property, the trigger or the constraint. */
  subject: string;
  /** What was found, and the option that handles it. */
  message: string;
}
