import { createContext, type VNode } from 'preact';
import { useContext } from 'preact/hooks';
import type { Session } from '../api/shapes.js';

export interface Shell {
  session: Session;
  /** Rises with each change that is made here. Views load again when it does. */
  version: number;
  /** Loads the view again, and says what was done. */
  refresh: (news?: string) => void;
  /** Shows a dialog. With nothing, takes it away. */
  open: (dialog?: VNode) => void;
}

export const ShellContext = createContext<Shell | null>(null);

export function useShell(): Shell {
  return useContext(ShellContext)!;
}
