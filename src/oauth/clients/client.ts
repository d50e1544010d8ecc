/** What a client may do. */
export interface ClientSettings {
  /** What the consent page calls it. Default: its id. */
  name?: string | undefined;
  /** `grant_type` values. Only a client with `refresh_token` gets refresh tokens. */
  grants: readonly string[];
  /** The scopes that it may ask for. A request that names none gets them all. */
  scopes: readonly string[];
  /** Origins whose pages may call the token routes as this client. */
  origins: readonly string[];
  /** Where the authorization endpoint may send the user back to. */
  redirectUris: readonly string[];
  /** Where the user may be sent after signing out. */
  postLogoutRedirectUris: readonly string[];
  /** Gets a logout token when a user signs out. */
  backChannelLogoutUri?: string | undefined;
  /** False for an app of your own, which users are not asked about. Default true. */
  consent: boolean;
  /** False lets a client with a secret do without PKCE. Default true. */
  requirePkce: boolean;
  /** Default `RS256`. */
  idTokenAlgorithm: 'RS256' | 'ES256';
  /** The APIs that it may ask tokens for (RFC 8707). */
  resources: readonly string[];
  /** Default `jwt`. An `opaque` token says nothing by itself, so an API elsewhere must introspect it. */
  accessTokenFormat: 'jwt' | 'opaque';
  /** Its public keys. While it has them, it authenticates by `private_key_jwt` and not by a secret. */
  jwks?: { keys: readonly object[] } | undefined;
  accessTokenSeconds?: number | undefined;
  refreshIdleSeconds?: number | undefined;
  refreshAbsoluteSeconds?: number | undefined;
}

/** An app that asks for tokens. */
export interface Client extends Readonly<ClientSettings> {
  readonly id: string;
  /** It has no secret, as a mobile or browser app cannot keep one. */
  readonly public: boolean;
  readonly createdAt: Date;
}

export interface NewClient extends Partial<ClientSettings> {
  id: string;
  public?: boolean;
  /** A secret that shipped apps already hold. Without it, one is generated. */
  secret?: string;
}

export interface Clients {
  /** The secret is given this once. `grants` defaults to the code flow with `redirectUris`, else to `client_credentials`. */
  add(client: NewClient): Promise<{ client: Client; secret: string | undefined }>;
  get(id: string): Promise<Client | undefined>;
  list(): Promise<Client[]>;
  /** A scope that is taken away leaves existing tokens too. A sign-in keeps the limits that it began with. */
  update(id: string, changes: Partial<ClientSettings>): Promise<Client>;
  /** Gives the new secret. The old one stops working, as do the client_credentials tokens that it got. */
  rotateSecret(id: string): Promise<string>;
  /** Ends every token that was issued to the client. */
  remove(id: string): Promise<void>;
}
