/** One user of one of Vendure's GraphQL APIs, with a session of their own. */
export class Client {
  private token?: string;

  constructor(
    protected readonly origin: string,
    private readonly api: 'admin-api' | 'shop-api',
  ) {}

  /** The data of the answer. An error in it is thrown. */
  query(query: string, variables: object = {}): Promise<any> {
    return this.post(JSON.stringify({ query, variables }), { 'Content-Type': 'application/json' });
  }

  /** Calls a mutation that takes one `input` of the given type. A result that is one of Vendure's errors is thrown. */
  async mutate(name: string, type: string, input: object, fields = 'id'): Promise<any> {
    const text = `mutation ($input: ${type}!) { result: ${name}(input: $input) { __typename ${fields} } }`;
    const { result } = await this.query(text, { input });
    if (result.__typename?.endsWith('Error')) throw new Error(`${name} gave ${JSON.stringify(result)}`);
    return result;
  }

  protected get credentials(): Record<string, string> {
    return this.token ? { Authorization: `Bearer ${this.token}` } : {};
  }

  protected async post(body: string | FormData, headers: Record<string, string>): Promise<any> {
    const response = await fetch(`${this.origin}/${this.api}`, {
      method: 'POST',
      headers: { ...headers, ...this.credentials },
      body,
    });
    this.token = response.headers.get('vendure-auth-token') ?? this.token;
    const { data, errors } = (await response.json()) as any;
    if (errors) throw new Error(errors.map(({ message, path }) => `${message} (at ${path})`).join('\n'));
    return data;
  }
}
