import { useState } from 'preact/hooks';
import { ApiError } from '../api.js';
import { type Loaded, useLoaded } from '../loading.js';
import { say } from '../say.js';

export interface Planned<Value> extends Loaded<Value> {
  /** Loads the plan again. If it differs from the one on show, it shows the new one, and fails so as to ask again. */
  requireSame(): Promise<void>;
  /** For a request that carries the plan's etag. If that is stale, it shows the new plan, and asks again. */
  askAgain(error: ApiError, message?: string): Promise<never>;
}

/** What a confirmation shows. The editor confirms that plan, and no other. */
export function usePlan<Value>(key: string, load: () => Promise<Value>): Planned<Value> {
  const first = useLoaded(key, 0, load);
  const [renewed, setRenewed] = useState<{ key: string; value: Value }>();
  const value = renewed?.key === key ? renewed.value : first.value;

  const renew = (fresh: Value, message = say('dialog.renewed')): never => {
    setRenewed({ key, value: fresh });
    throw new ApiError(message, 'RENEWED');
  };
  return {
    ...first,
    value,
    async requireSame() {
      const fresh = await load();
      if (JSON.stringify(fresh) !== JSON.stringify(value)) renew(fresh);
    },
    async askAgain(error, message) {
      if (error.code !== 'CONFLICT') throw error;
      return renew(await load(), message);
    },
  };
}
