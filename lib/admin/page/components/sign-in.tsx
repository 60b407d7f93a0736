import type { VNode } from 'preact';
import { say } from '../say.js';
import { authorization, keepToken } from '../token.js';

/** Asks for a bearer token. It is shown when the server has refused a request. */
export function SignIn({ onSignIn }: { onSignIn: () => void }): VNode {
  const submit = (event: SubmitEvent): void => {
    event.preventDefault();
    keepToken(new FormData(event.currentTarget as HTMLFormElement).get('token') as string);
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
      <label class="field">
        <span>{say('signIn.token')}</span>
        <input name="token" type="password" autocomplete="off" required />
      </label>
      <button class="primary">{say('signIn.submit')}</button>
    </form>
  );
}
