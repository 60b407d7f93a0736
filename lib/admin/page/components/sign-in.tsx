import type { VNode } from 'preact';
import { say } from '../say.js';
import { authorization, keepToken } from '../token.js';
import { Input, valuesOf } from './fields.js';

/** Asks for a bearer token. It is shown when the server has refused a request. */
export function SignIn({ onSignIn }: { onSignIn: () => void }): VNode {
  const submit = (event: SubmitEvent): void => {
    keepToken(valuesOf(event).get('token') as string);
    onSignIn();
  };
  return (
    <form class="empty sign-in" onSubmit={submit}>
      <strong>{say('signIn.title')}</strong>
      <p>{say('signIn.hint')}</p>
      {authorization().Authorization && (
        <p class="problem" role="alert">
          {say('signIn.refused')}
        </p>
      )}
      <Input label={say('signIn.token')} name="token" type="password" autocomplete="off" required />
      <button class="primary">{say('signIn.submit')}</button>
    </form>
  );
}
