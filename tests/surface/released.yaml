# The released surface, which test_surface.py compares with the product. Add what is new; remove nothing, and change
# an entry only so that it accepts more.

# Entries that several sections take in with `<<`.
groups:
  help: &help
    -h: short for --help
    --help: flag
  document: &document
    --overlay: takes path, repeatable
    --config: takes path
  planning: &planning
    --seed: takes integer
    --rounds: takes integer range, min 1, default 1
    --classic: flag
    -r: short for --random-apis
    --random-apis: flag
  consent: &consent
    --allow: takes choice, repeatable
    --allow actions: choice
    --allow settings: choice
    --allow bulk: choice
    --allow races: choice
    --allow all: choice
    --other-user: takes text, repeatable
    --no-cleanup: flag
  contracts: &contracts
    --infer: takes choice, default missing
    --infer missing: choice
    --infer all: choice
    --infer none: choice
    --skip-promise: takes text, repeatable
    --include: takes text, repeatable
    --exclude: takes text, repeatable
  access: &access
    -H: short for --header
    --header: takes text, repeatable
    --auth: takes text
    $PETIT_REPLAY_AUTH: sets --auth
    --timeout: takes float, default 10
    --ca-cert: takes path
    --cert: takes path
    --insecure: flag
  service: &service
    --api-key: takes text, repeatable
    $PETIT_REPLAY_API_KEY: sets --api-key
    --client-id: takes text
    $PETIT_REPLAY_CLIENT_ID: sets --client-id
    --client-secret: takes text
    $PETIT_REPLAY_CLIENT_SECRET: sets --client-secret
    --token-url: takes text
    --scope: takes text, repeatable
    --settle: takes float
    --rate-limit: takes float
  reporting: &reporting
    --strict: flag
    --min-verified: takes float range, min 0, max 100, default 0
    -v: short for --verbose
    --verbose: flag
    --max-resources: takes integer range, min 0, default 3
    --redact: takes text, repeatable
    --report-json: takes path
    --report-junit: takes path
    --report-html: takes path
  run: &run
    version: text
    command: text
    document: text
    base_url: text
    seed: number
    strategy: text
    cassette: text
    summary: object
    summary.ok: number
    summary.not_ok: number
    summary.inconclusive: number
    summary.warnings: number
    summary.writes: number
    summary.verified: number
    exit_code: number
    conclusion: text
    error: text
    operations: list
    operations[].operation: text
    operations[].api: text
    operations[].verdict: text
    operations[].counts: object
    operations[].counts.ok: number
    operations[].counts.not_ok: number
    operations[].counts.inconclusive: number
    operations[].counts.warnings: number
    operations[].statuses: object
    operations[].declared: list
    operations[].succeeded: boolean
    operations[].skipped: text
    operations[].verified: boolean
    operations[].compared: list
    operations[].not_compared: list
    contracts: list
    contracts[].owner: text
    contracts[].clause: text
    contracts[].formula: text
    contracts[].inferred: boolean
    contracts[].true: number
    contracts[].false: number
    contracts[].unknown: number
    contracts[].promise: text or null
    unmatched: object
    warnings: list
    remarks: list
    leftovers: list
    harm: list
    blockers: list
    steps: list
    steps[].step: number
    steps[].operation: text
    steps[].api: text
    steps[].role: text
    steps[].url: text
    steps[].status: number
    steps[].verdict: text
    steps[].reason: text
    steps[].failed: list
    steps[].findings: list
    steps[].warnings: list
    steps[].started: number
    steps[].seconds: number
    steps[].recording: text
    steps[].traffic: object
    steps[].before: list
    steps[].after: list
    findings: list
    findings[].sentence: text
    findings[].operation: text
    findings[].promise: text
    findings[].known: boolean
    findings[].steps: number
    findings[].step: number
    findings[].recording: text
    findings[].fields: list
    findings[].details: list
    findings[].reproduce: list
    findings[].broken: list
    findings[].broken[].operation: text
    findings[].broken[].promise: text
    findings[].broken[].sentence: text
    findings[].broken[].formulas: list
    findings[].broken[].known: boolean
    gone: list
    operations[].resource: text
    operations[].kind: text
    operations[].partly_checked: list
    contracts[].partly: number
    step_warnings: list

commands:
  petit-replay:
    <<: [*help]
    --version: flag
  petit-replay record:
    <<: [*help, *document, *planning, *consent, *contracts, *access, *service, *reporting]
    argument 1: takes path
    argument 2: takes text, default CMO
    --url: takes text
    --mock: flag
    --fault: takes text, repeatable
    --cassette: takes path, default petit-cassette.jsonl
    --workers: takes integer range, min 1, max 64, default 1
    --max-time: takes float
    --app: takes text
    --login: takes text
    $PETIT_REPLAY_LOGIN: sets --login
    --login-url: takes text
    --login-body: takes text
    --login-token: takes text
    --login-header: takes text
    --baseline: takes path
    --update-baseline: flag
  petit-replay replay:
    <<: [*help, *document, *contracts, *access, *reporting]
    argument 1: takes path, required
    argument 2: takes path, required, repeatable
    --url: takes text
    --jobs: takes integer range, min 1, default 1
    --baseline: takes path
    --update-baseline: flag
  petit-replay proxy:
    <<: [*help, *document, *contracts, *access, *service, *reporting]
    argument 1: takes path, required
    --url: takes text
    --host: takes text, default 127.0.0.1
    --port: takes integer range, min 0, max 65535, default 0
    --cassette: takes path, default petit-cassette.jsonl
    --passive: flag
    --login: takes text
    $PETIT_REPLAY_LOGIN: sets --login
    --login-url: takes text
    --login-body: takes text
    --login-token: takes text
    --login-header: takes text
    --baseline: takes path
    --update-baseline: flag
  petit-replay rerun:
    <<: [*help, *document, *consent, *contracts, *access, *service, *reporting]
    argument 1: takes path, required
    argument 2: takes path, required
    --url: takes text
    --shrink: flag
    --cassette: takes path
    --app: takes text
    --login: takes text
    $PETIT_REPLAY_LOGIN: sets --login
    --login-url: takes text
    --login-body: takes text
    --login-token: takes text
    --login-header: takes text
    --baseline: takes path
    --update-baseline: flag
  petit-replay clean:
    <<: [*help, *access, *service]
    argument 1: takes path, required
    --url: takes text
    --spec: takes path
    --config: takes path
    --app: takes text
    --login: takes text
    $PETIT_REPLAY_LOGIN: sets --login
    --login-url: takes text
    --login-body: takes text
    --login-token: takes text
    --login-header: takes text
  petit-replay mock:
    <<: [*help, *document, *access]
    argument 1: takes path, required
    --host: takes text, default 127.0.0.1
    --port: takes integer range, min 0, max 65535, default 0
    --fault: takes text, repeatable
    --list-faults: flag
    --state: takes path
    --cassette: takes path
    --data: takes path
    --fill: takes integer, default 0
    --seed: takes integer, default 0
    --lenient: flag
    --delay: takes text
    --require-auth: flag
    --watch: flag
    --ignore-param: takes text, repeatable
    --control-token: takes text
    $PETIT_REPLAY_CONTROL_TOKEN: sets --control-token
  petit-replay mutate:
    <<: [*help, *document, *planning, *contracts, *access]
    argument 1: takes path, required
    argument 2: takes text, default CMO
    --min-score: takes float range, min 0, max 100, default 0
    --report-json: takes path
    --report-html: takes path
    --jobs: takes integer range, min 1, default 1
    --allow: takes choice, repeatable
    --allow actions: choice
    --allow settings: choice
    --allow bulk: choice
    --allow races: choice
    --allow all: choice
    --all-faults: flag
  petit-replay infer:
    <<: [*help, *document, *contracts, *access]
    argument 1: takes path, required
    -o: short for --output
    --output: takes path
    --from: takes path
  petit-replay lint:
    <<: [*help, *document, *contracts, *access]
    argument 1: takes path, required
    --strict: flag
    --model: flag
    --from: takes path
  petit-replay example:
    <<: [*help]
  petit-replay completion:
    <<: [*help]
    argument 1: takes choice, required
    argument 1 bash: choice
    argument 1 zsh: choice
    argument 1 fish: choice

reports:
  JSON report of record:
    <<: [*run]
    harm[].operation: text
    harm[].step: number
    harm[].rows: list
    harm[].rows[].url: text
    harm[].rows[].old: object
    harm[].rows[].changed: list
    harm[].rows[].repair: object
    harm[].is_fault: boolean
  JSON report of replay:
    <<: [*run]
  JSON report of mutate:
    version: text
    command: text
    document: text
    base_url: text
    seed: number
    strategy: text
    cassette: text
    score: number
    summary: object
    summary.caught: number
    summary.missed: number
    summary.left_out: number
    kinds: list
    faults: list
    faults[].fault: text
    faults[].kind: text
    faults[].operation: text
    faults[].result: text
    faults[].blamed: text
    faults[].contract: text
    untested: list
  Parts of a step:
    findings[].formula: str
    findings[].clause: str
    findings[].truth: bool or none
    findings[].inferred: str
    findings[].promise: str
    findings[].reason: str
    findings[].values: dict
    findings[].diff: list
    findings[].diff[].path: str
    findings[].diff[].left: str
    findings[].diff[].right: str
    traffic.method: str
    traffic.url: str
    traffic.status: int or none
    traffic.request_headers: list
    traffic.request_body: str or none
    traffic.response_body: str or none
    traffic.error: str or none
    traffic.request_base64: str or none
    traffic.is_request_cut: bool
    before[].method: str
    before[].url: str
    before[].status: int or none
    before[].request_headers: list
    before[].request_body: str or none
    before[].response_body: str or none
    before[].error: str or none
    before[].request_base64: str or none
    before[].is_request_cut: bool
    after[].method: str
    after[].url: str
    after[].status: int or none
    after[].request_headers: list
    after[].request_body: str or none
    after[].response_body: str or none
    after[].error: str or none
    after[].request_base64: str or none
    after[].is_request_cut: bool
    findings[].sentence: str

python:
  petit_replay.__all__:
    Connection: class
    DocumentError: subclass of PetitError
    OptionError: subclass of PetitError
    OutputError: subclass of PetitError
    PetitError: subclass of Exception
    RecordingError: subclass of PetitError
    Result: class
    ServiceError: subclass of PetitError
    Spec: class
    Step: class
    load: function
    mock: function
    record: function
    replay: function
    MockUrl: subclass of str
  petit_replay.Connection():
    url: position 1, default None
    headers: position 2, default ()
    auth: position 3, default None
    api_keys: position 4, default ()
    client_id: position 5, default None
    client_secret: position 6, default None
    token_url: position 7, default None
    scopes: position 8, default ()
    timeout: position 9, default 10
    settle: position 10, default None
    rate_limit: position 11, default None
    ca_cert: position 12, default None
    cert: position 13, default None
    insecure: position 14, default False
    other_user: position 15, default ()
    login: position 16, default None
    login_url: position 17, default None
    login_body: position 18, default None
    login_token: position 19, default None
    login_header: position 20, default None
  petit_replay.Result():
    outcome: position 1
    min_verified: position 2, default 0
    baseline: position 3, default None
  petit_replay.Spec():
    name: position 1
    document: position 2
    infer: position 3, default 'missing'
    warnings: position 4, default ()
    skip_promises: position 5, default ()
    facts: position 6, default None
  petit_replay.Step():
    step: keyword
    operation: keyword
    api: keyword
    role: keyword
    url: keyword
    status: keyword
    verdict: keyword
    reason: keyword
    failed: keyword
    findings: keyword
    warnings: keyword
    started: keyword
    seconds: keyword
    recording: keyword, default None
    traffic: keyword, default None
    before: keyword, default <factory>
    after: keyword, default <factory>
  petit_replay.load():
    source: position 1
    overlays: keyword, default ()
    infer: keyword, default 'missing'
    skip_promises: keyword, default ()
    connection: keyword, default None
  petit_replay.mock():
    spec: position 1
    faults: keyword, default ()
    state: keyword, default None
    cassette: keyword, default None
    host: keyword, default '127.0.0.1'
    port: keyword, default 0
    data: keyword, default None
    fill: keyword, default 0
    seed: keyword, default 0
    lenient: keyword, default False
    delay: keyword, default None
    require_auth: keyword, default False
    watch: keyword, default False
    ignore_params: keyword, default ()
    control_token: keyword, default None
  petit_replay.record():
    spec: position 1
    url: position 2, default None
    strategy: keyword, default 'CMO'
    cassette: keyword, default None
    seed: keyword, default None
    rounds: keyword, default 1
    classic: keyword, default False
    cleanup: keyword, default True
    include: keyword, default ()
    exclude: keyword, default ()
    headers: keyword, default None
    connection: keyword, default None
    redact: keyword, default ()
    strict: keyword, default False
    allow: keyword, default ()
    other_user: keyword, default None
    min_verified: keyword, default 0
    login: keyword, default None
    workers: keyword, default 1
    max_time: keyword, default None
    baseline: keyword, default None
    update_baseline: keyword, default False
  petit_replay.replay():
    spec: position 1
    recordings: positions from 2
    url: keyword, default None
    include: keyword, default ()
    exclude: keyword, default ()
    jobs: keyword, default 1
    redact: keyword, default ()
    strict: keyword, default False
    min_verified: keyword, default 0
    baseline: keyword, default None
    update_baseline: keyword, default False
  petit_replay.Result:
    conclusion: attribute
    exit_code: attribute
    failures: attribute
    harm: attribute
    leftovers: attribute
    ok: attribute
    operations: attribute
    seed: attribute
    steps: attribute
    summary: attribute
    verified_too_few: attribute
    write_reports: method
    findings: attribute
    gone: attribute
  petit_replay.Result.summary:
    inconclusive: attribute
    not_ok: attribute
    ok: attribute
    verified: attribute
    warnings: attribute
    writes: attribute
  petit_replay.Result.write_reports():
    json: keyword, default None
    junit: keyword, default None
    html: keyword, default None
  petit_replay.MockUrl:
    control_token: attribute
    faults: method
    page: attribute
    requests: method
    reset: method
    set_faults: method
    set_state: method
    state: method

pytest_plugin:
  pytest fixtures:
    petit_mock: function scope
    petit_operation: function scope
  pytest markers:
    petit_record: (spec, url=, url_fixture=, ...)
    petit_replay: (spec, *recordings, ...)

addons:
  mitmdump -s addons/petit_addons/checker.py:
    petit_cassette: takes text, default "petit-cassette.jsonl"
    petit_url: takes text, default ""
    petit_redact: takes Sequence[str], default []
    petit_spec: takes text, default ""
    petit_overlay: takes Sequence[str], default []
    petit_infer: takes text, default "missing"
    petit_infer missing: choice
    petit_infer all: choice
    petit_infer none: choice
    petit_skip_promise: takes Sequence[str], default []
  mitmdump -s addons/petit_addons/recorder.py:
    petit_cassette: takes text, default "petit-cassette.jsonl"
    petit_url: takes text, default ""
    petit_redact: takes Sequence[str], default []
