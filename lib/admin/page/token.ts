import { SETUP } from './setup.js';

const OWN_KEY = 'nestjs-snapshots:token';
const IN_ADDRESS = /([#?&])access_token=([^&]*)&?/;

/** For a browser that refuses storage. Then the token lasts until the page is closed. */
let remembered: string | null = null;

function stored(storage: 'sessionStorage' | 'localStorage', key: string): string | null {
  try {
    return window[storage].getItem(key);
  } catch {
    return null;
  }
}

/** The token that was given to this page. It lasts as long as the tab. */
export function ownToken(): string | null {
  return SETUP.bearer ? (remembered ?? stored('sessionStorage', OWN_KEY)) : null;
}

export function keepToken(token: string | null): void {
  remembered = token;
  try {
    if (token === null) sessionStorage.removeItem(OWN_KEY);
    else sessionStorage.setItem(OWN_KEY, token);
  } catch {
    // It stays in `remembered`.
  }
}

/** The application's token is read for each request, as the application may have renewed it. */
export function authorization(): { Authorization?: string } {
  const key = typeof SETUP.bearer === 'object' ? SETUP.bearer.storageKey : null;
  const given = ownToken() ?? (key && (stored('sessionStorage', key) ?? stored('localStorage', key)));
  // An application may store it as JSON, or with the name of the scheme.
  const token = given
    ?.trim()
    .replace(/^"(.*)"$/, '$1')
    .replace(/^Bearer /i, '');
  // A header can hold nothing else.
  return token && /^[ -~]+$/.test(token) ? { Authorization: `Bearer ${token}` } : {};
}

/** Takes a token out of the fragment, so that it stays in neither the address bar nor a copied link. */
export function takeTokenFromAddress(): boolean {
  const found = SETUP.bearer ? IN_ADDRESS.exec(location.hash) : null;
  if (!found) return false;
  keepToken(new URLSearchParams(`token=${found[2].replaceAll('+', '%2B')}`).get('token'));
  history.replaceState(null, '', location.hash.replace(IN_ADDRESS, '$1').replace(/[?&]$/, ''));
  return true;
}
