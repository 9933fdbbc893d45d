export interface RegistrySettings {
  /** Of a registry that has Confluent's API. */
  readonly url: string;
  /** For HTTP basic authentication. */
  readonly username?: string | undefined;
  readonly password?: string | undefined;
  /** PEM text, for an https URL. By default the system's authorities are trusted. */
  readonly tls?: { readonly ca?: string; readonly cert?: string; readonly key?: string; readonly passphrase?: string };
}
