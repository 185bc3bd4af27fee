export interface Options {
  /** The project's publishable key. */
  projectKey: string;
  /** The FormShield server, such as `https://shield.example.com`. Default: where the script was loaded from. */
  origin?: string;
  /** `pageload` sends a pageview, `forms` attaches to forms, and `auto`, the default, does both. */
  mode?: 'auto' | 'pageload' | 'forms';
  /** The label of each hit. Default: `pageview`. */
  action?: string;
  /** Default: `form`. */
  formSelector?: string;
  /** The name of the hidden input. Default: `_fs_signals`. */
  field?: string;
  /** Default: `/v1/handshake` at `origin`. */
  initUrl?: string;
  /** Default: `/v1/collect` at `origin`. */
  collectUrl?: string;
  /** Default: `/v1/probe` at `origin`. */
  probeUrl?: string;
  /** Counts each route change as a pageview. */
  spa?: boolean;
  /** Compare the page with a worker. A Content Security Policy has to allow `worker-src blob:`. */
  worker?: boolean;
  /** Keeps the first-party cookie `_fs`, for `/v1/sessions/resolve`. */
  session?: boolean;
}

/** Starts the beacon. Later calls, and calls outside a browser, do nothing. */
export function init(options: Options): void;

/** Sends one more pageview. Resolves when it is sent or given up, and never rejects. */
export function pageview(action?: string): Promise<void>;

/** The JSON for the hidden field, with no wait. Empty before `init`. */
export function signals(form?: HTMLFormElement): string;
