import assert from "node:assert/strict";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import pg from "pg";
import { open as openMysql } from "storedhash-gen/mysql";
import { open as openPostgres } from "storedhash-gen/postgres";
import {
  CancelledError,
  ConnectionError,
  QueryError,
  sql,
  ValidationError,
} from "storedhash-gen/runtime";
import { forEach, ownEngines, sleeping, until } from "../faults/servers.js";
import { defer, rejects, within, type Untyped } from "../support/engines.js";
import { HOST, reservePort } from "../support/servers/ports.js";
import {
  authority,
  bothAuthorities,
  client,
  folder,
  giveToServer,
  good,
  identity,
  KEY_PASSWORD,
  lockedKey,
  otherAuthority,
  otherHosts,
  revocations,
  revoked,
  strangers,
  type Certificate,
} from "./certificates.js";
import { cleartextLogin, listen, tlsOnlyProxy } from "./stand-ins.js";

/** Puts a certificate where a server looks for its own. */
function install(flavor: string, from: Certificate): Certificate {
  const cert = join(folder, `${flavor}.crt`);
  const key = join(folder, `${flavor}.key`);
  copyFileSync(from.cert, cert);
  copyFileSync(from.key, key);
  giveToServer(key);
  return { cert, key };
}

function argsFor(flavor: string): string[] {
  const { cert, key } = install(flavor, good);
  return flavor === "postgres"
    ? [
        "ssl=on",
        `ssl_cert_file=${cert}`,
        `ssl_key_file=${key}`,
        `ssl_ca_file=${authority}`,
        `unix_socket_directories=${folder}`,
      ].flatMap((setting) => ["-c", setting])
    : [`--ssl-cert=${cert}`, `--ssl-key=${key}`, `--ssl-ca=${bothAuthorities}`];
}

/** Sets variables while `work` runs. */
async function withVariables<T>(
  variables: Record<string, string>,
  work: () => Promise<T>,
): Promise<T> {
  const before = process.env;
  process.env = { ...before, ...variables };
  return work().finally(() => (process.env = before));
}

const PASSWORDS = [
  "p@ss:word",
  "a/b+c==",
  "what?x=1",
  "#1 fan",
  "100% sure^",
  "1234/x",
  "naïve🔑",
];

const engines = await ownEngines({
  postgres: argsFor("postgres"),
  mariadb: argsFor("mariadb"),
  oracle: argsFor("oracle"),
});

forEach(engines, "a URL", (test, engine) => {
  const { server } = engine;
  const postgres = engine.name === "postgres";
  const oracle = engine.flavor === "oracle";
  const { username, password } = new URL(server.url);
  const [login, place] = [
    `${username}:${password}`,
    `${HOST}:${server.port}/${engine.name}`,
  ];
  const base = `${engine.name}://${login}@${place}`;

  async function on<T>(
    url: string | URL,
    work: (db: Untyped) => Promise<T>,
  ): Promise<T> {
    const db = (postgres ? openPostgres : openMysql)(url);
    return work(db).finally(() => db.$close());
  }
  const works = async (url: string | URL) =>
    assert.deepEqual(await on(url, (db) => db.$sql`SELECT 1`.column()), [1]);
  const administer = (text: string) =>
    on(base, (db) => db.$sql(sql.raw(text)).all());
  /** The version of TLS in use, or "". */
  const tlsOf = async (db: Untyped): Promise<string> =>
    postgres
      ? ((
          await db.$sql`SELECT version FROM pg_stat_ssl WHERE pid = pg_backend_pid()`.one()
        ).version ?? "")
      : (await db.$sql`SHOW SESSION STATUS LIKE 'Ssl_version'`.one()).Value;
  const isSecure = async (query: string, url = base) =>
    (await on(`${url}?${query}`, tlsOf)) !== "";

  /** PostgreSQL reads its files again some time after it is asked to. */
  async function reloadPostgres(): Promise<void> {
    const url = `postgres://${login}@/postgres?host=${folder}&port=${server.port}`;
    const loaded = () =>
      on(url, (db) => db.$sql`SELECT pg_conf_load_time()::text AS at`.one());
    const before: Untyped = await loaded();
    await on(url, (db) => db.$sql`SELECT pg_reload_conf()`.run());
    await until(
      "the server has reloaded",
      async () => ((await loaded()) as Untyped).at !== before.at,
    );
  }
  async function serve(certificate: Certificate): Promise<void> {
    install(engine.flavor, certificate);
    if (postgres) await reloadPostgres();
    else await administer(oracle ? "ALTER INSTANCE RELOAD TLS" : "FLUSH SSL");
  }
  /** Puts lines at the top of pg_hba.conf, until the test ends. */
  async function allow(...lines: string[]): Promise<void> {
    const path = join(server.folder, "data", "pg_hba.conf");
    const before = readFileSync(path, "utf8");
    writeFileSync(path, [...lines, before].join("\n"));
    defer(() => (writeFileSync(path, before), reloadPostgres()));
    await reloadPostgres();
  }
  let users = 0;
  /** Returns the user's URL. */
  async function newUser(clause = "", name = `user${++users}`) {
    await administer(
      `CREATE USER ${name} ${postgres ? "PASSWORD" : "IDENTIFIED BY"} 'hunter2' ${clause}`,
    );
    return `${engine.name}://${name}:hunter2@${HOST}:${server.port}/${postgres ? "postgres" : ""}`;
  }
  async function fails(
    url: string,
    pattern: RegExp,
    type: Untyped = ConnectionError,
  ) {
    const error: Untyped = await rejects(
      within(20_000, "connecting", () => works(url)),
      type,
      pattern,
    );
    assert.doesNotMatch(
      inspect(error, { depth: 9, showHidden: true }),
      new RegExp(`hunter2|${password}`),
    );
    assert.ok(!error.outcomeUnknown);
  }

  test("may be written as other tools write it", async () => {
    const schemes = postgres
      ? ["postgresql", "POSTGRES", "postgresql+psycopg2"]
      : ["mariadb", "mysql2", "mysql+pymysql"];
    for (const scheme of schemes) await works(`${scheme}://${login}@${place}`);
    await works(new URL(base));
    await works(
      ` ${base}?schema=public&connection_limit=5&pgbouncer=true&charset=utf8\n`,
    );
    await works(
      `jdbc:${schemes[0]}://${place}?user=${username}&password=${password}`,
    );
  });

  test("passes on settings for the session", async () => {
    const [query, expected] = postgres
      ? [
          "application_name=my@app&options=-c%20TimeZone%3DUTC",
          ["my@app", "UTC"],
        ]
      : ["time_zone=+01:00", ["+01:00"]];
    const read = (db: Untyped) =>
      (postgres
        ? db.$sql`SELECT current_setting('application_name'), current_setting('TimeZone')`
        : db.$sql`SELECT @@time_zone`
      ).arrays();
    assert.deepEqual(await on(`${base}?${query}`, read), [expected]);
  });

  test("may name a socket, through which a timeout works too", async () => {
    const socket = postgres ? folder : join(server.folder, "socket");
    if (!postgres)
      await administer(
        `CREATE USER tester@localhost IDENTIFIED BY '${password}'`,
      );
    const urls = postgres
      ? [
          `postgres://${login}@/postgres?host=${socket}&port=${server.port}&sslmode=require`,
          `postgres:///postgres?host=${socket}&port=${server.port}&user=${username}&password=${password}`,
          `postgres://${login}@${encodeURIComponent(socket)}:${server.port}/postgres`,
        ]
      : [
          `mysql://${login}@localhost:${server.port}/?socket=${socket}`,
          `mysql://${login}@:${server.port}/?unix_socket=(${socket})`,
          `mysql://${login}@${encodeURIComponent(socket)}:${server.port}/`,
        ];
    for (const url of urls) {
      await on(url, async (db) => {
        const local = postgres
          ? db.$sql`SELECT inet_client_addr()`
          : db.$sql`SELECT NULLIF(USER(), 'tester@localhost')`;
        assert.deepEqual(await local.column(), [null]);
        await rejects(
          sleeping(engine, db, 60).run({ timeout: 50 }),
          CancelledError,
        );
      });
    }
  });

  test("may hold any password, encoded or not", async () => {
    for (const [at, secret] of PASSWORDS.entries()) {
      await administer(
        `CREATE USER u${at} ${postgres ? "PASSWORD" : "IDENTIFIED BY"} '${secret}'`,
      );
      for (const written of [encodeURIComponent(secret), secret])
        await works(
          `${engine.name}://u${at}:${written}@${HOST}:${server.port}/${postgres ? "postgres" : ""}`,
        );
    }
  });

  test("may hold an encoded database name", async () => {
    const name = "a b#c?d";
    await administer(`CREATE DATABASE ${engine.quote(name)}`);
    const read = (db: Untyped) =>
      (postgres
        ? db.$sql`SELECT current_database()`
        : db.$sql`SELECT DATABASE()`
      ).column();
    assert.deepEqual(
      await on(
        `${engine.name}://${login}@${HOST}:${server.port}/${encodeURIComponent(name)}`,
        read,
      ),
      [name],
    );
  });

  test("that is ambiguous or broken is refused, and not shown", async () => {
    const end = `${HOST}:${server.port}`;
    for (const rest of [
      `me:hunter2@${end}/x@${place}`,
      `me:hunter2@${end}?x=1@${place}`,
      `me:hunter2@${HOST}:99999/db`,
      `me:hunter2@${end}x/db`,
      `me:hunter2@${end},${end}/db`,
    ])
      await fails(
        `${engine.name}://${rest}`,
        /not valid.*percent-encoded/,
        ValidationError,
      );
    await fails(
      `${base}?sslmode=requir`,
      /SSL mode is unknown/,
      ValidationError,
    );
    await fails(
      `${base}?sslrootcert=${folder}/none.crt`,
      /none\.crt; check its path/,
      ValidationError,
    );
  });

  test("that does not lead to a database says why, and shows no password", async () => {
    await fails(
      `${engine.name}://${username}:hunter2@${place}`,
      /refused the login.*password/,
    );
    await fails(
      `${engine.name}://${username}@${place}`,
      /refused the login.*password/,
    );
    await fails(`${base}_typo`, /_typo.*database's name/);
    const free = `${HOST}:${await reservePort()}`;
    for (const query of ["", "?sslmode=prefer"])
      await fails(
        `${engine.name}://${login}@${free}/db${query}`,
        new RegExp(`cannot reach .* at ${free}`),
      );
    const mute = await listen((socket) => socket.resume());
    await fails(
      `${engine.name}://${login}@${HOST}:${mute}/db?connect_timeout=0.2`,
      /cannot reach/,
    );
  });

  test("turns TLS on and off in every spelling", async () => {
    for (const query of [
      "sslmode=disable",
      "sslmode=allow",
      "ssl-mode=DISABLED",
      "ssl=false",
      "useSSL=false&requireSSL=false&verifyServerCertificate=false",
      "sslmode=disable&sslaccept=accept_invalid_certs",
    ])
      assert.equal(await isSecure(query), false, query);
    for (const query of [
      "",
      "sslmode=prefer&gssencmode=disable&sslcompression=0&sslrootcert=",
      "sslmode=no-verify",
      "ssl=true&sslmode=require",
      "useSSL=false&requireSSL=true",
      "useSSL=true&verifyServerCertificate=false",
      "ssl&sslfactory=org.postgresql.ssl.NonValidatingFactory",
      "ssl-mode=REQUIRED",
      "tls=skip-verify",
      "sslaccept=accept_invalid_certs",
      `sslmode=verify-full&sslrootcert=${authority}`,
      `ssl-mode=VERIFY_IDENTITY&ssl-ca=${authority}`,
      `sslaccept=strict&sslcert=${authority}`,
      `ssl_ca=${authority}&ssl_verify_identity=true`,
      'ssl={"rejectUnauthorized":false}',
    ])
      assert.equal(await isSecure(query), true, query);
    await on(`${base}?sslmode=verify-full&sslrootcert=${authority}`, (db) =>
      rejects(sleeping(engine, db, 60).run({ timeout: 50 }), CancelledError),
    );
  });

  test("refuses by name a demand that it cannot honour", async () => {
    for (const query of [
      "gssencmode=require",
      "requirepeer=postgres",
      "service=production",
      "sslcrldir=/etc/crl",
      "ssl-cipher=AES256-SHA",
      "tls-ciphersuites=TLS_AES_256_GCM_SHA384",
      "trustCertificateKeyStoreUrl=file:trust.jks",
      "sslfactory=com.example.Pinning",
      "forceTLS=true",
      "requireSSL=always",
      "requireSSL=true&sslmode=disable",
      postgres ? "channel_binding=required" : "channel_binding=require",
    ])
      await fails(
        `${base}?${query}`,
        new RegExp(query.split("=")[0]!),
        ValidationError,
      );
    await fails(`${base}?ssl={"pin":"x"}`, /ssl\.pin/, ValidationError);
  });

  test("refuses a demand that is written where it would not be read", async () => {
    for (const [url, message] of [
      [`${base}?charset=utf8?sslmode=require`, /sslmode.* put & before it/],
      [`${base}?charset=utf8;ssl-mode=REQUIRED`, /ssl-mode.* put & before it/],
      [`${base}?sslmode=require&sslmode=disable`, /sslmode twice/],
      [`${base}?ssl-mode=verify-full&sslmode=`, /sslmode twice/],
      [`${base}?requireSSL=true&requireSSL=false`, /requireSSL twice/],
      [base.replace("://", "+ssl://"), /scheme.*sslmode/],
    ] as const)
      await fails(url, message, ValidationError);
    for (const query of [
      "sslmode=disable&sslmode=require",
      "sslmode=require&sslmode=require&sslpassword=a;ssl=b",
    ])
      assert.equal(await isSecure(query), true, query);
  });

  test("limits the version of TLS", async () => {
    const versions = [
      ["ssl_max_protocol_version=TLSv1.2", "TLSv1.2"],
      ["tls-version=TLSv1.2", "TLSv1.2"],
      ["enabledTLSProtocols=TLSv1.3,TLSv1.2", "TLSv1.3"],
    ];
    for (const [query, version] of versions)
      assert.equal(await on(`${base}?${query}`, tlsOf), version);
    await fails(`${base}?tls-version=1.3`, /TLS versions/, ValidationError);
  });

  test("presents a client certificate", async () => {
    const clause = postgres ? "" : "REQUIRE X509";
    const url = `${await newUser(clause, "certified")}?sslmode=require`;
    if (postgres) await allow("hostssl all certified all cert");
    await fails(url, /refused the login/);
    await works(`${url}&sslcert=${client.cert}&sslkey=${client.key}`);
    for (const files of [
      `sslcert=${client.cert}&sslkey=${lockedKey}`,
      `sslcert=${authority}&sslidentity=${identity}`,
    ]) {
      await works(`${url}&${files}&sslpassword=${KEY_PASSWORD}`);
      await fails(
        `${url}&${files}&sslpassword=hunter22`,
        /sslpassword/,
        ValidationError,
      );
    }
  });

  test("refuses a certificate from an unknown authority", async () => {
    for (const query of [
      "ssl",
      "ssl=true",
      "sslmode=verify-ca",
      "sslmode=verify-full&sslrootcert=system",
      "sslmode=require&sslaccept=strict",
      "sslmode=require&verifyServerCertificate=true",
      "ssl_verify_identity=true",
      "ssl-verify-server-cert=1",
      'ssl={"rejectUnauthorized":false}&ssl-mode=VERIFY_CA',
      `sslmode=prefer&sslrootcert=${otherAuthority}`,
    ])
      await fails(`${base}?${query}`, /secure connection/);
    defer(() => serve(good));
    await serve(strangers);
    assert.equal(await isSecure("sslmode=require"), true);
    await fails(
      `${base}?sslmode=require&sslrootcert=${authority}`,
      /secure connection/,
    );
  });

  test("refuses another host's certificate", async () => {
    const ca = readFileSync(authority, "utf8");
    const json = (options: object) =>
      `ssl=${encodeURIComponent(JSON.stringify({ ca, ...options }))}`;
    const strict = [
      `sslmode=verify-full&sslrootcert=${authority}`,
      `ssl_ca=${authority}&ssl_verify_identity=true`,
      json({ rejectUnauthorized: true }),
    ];
    const byName = base.replace(HOST, "localhost");
    for (const query of strict) {
      await works(`${base}?${query}`);
      await fails(`${byName}?${query}`, /secure connection.*altnames/);
    }
    defer(() => serve(good));
    await serve(otherHosts);
    for (const query of strict) {
      await works(`${byName}?${query}`);
      await fails(`${base}?${query}`, /secure connection.*altnames/);
    }
    await works(`${base}?sslmode=verify-ca&sslrootcert=${authority}`);
    await works(`${base}?${json({ verifyIdentity: false })}`);
    if (postgres)
      await works(
        `${byName}?hostaddr=${HOST}&sslmode=verify-full&sslrootcert=${authority}`,
      );
  });

  test("refuses a revoked certificate", async () => {
    const url = `${base}?sslmode=require&sslrootcert=${authority}`;
    await works(`${url}&sslcrl=${revocations}`);
    defer(() => serve(good));
    await serve(revoked);
    await works(url);
    await fails(`${url}&sslcrl=${revocations}`, /secure connection.*revoked/);
  });

  test("reaches a server that demands TLS, also one that begins to", async () => {
    const early = (postgres ? openPostgres : openMysql)(
      `${base}?sslmode=allow`,
    );
    defer(() => early.$close());
    assert.equal(await tlsOf(early), "");
    if (postgres) await allow("hostnossl all all all reject");
    else {
      await administer("SET GLOBAL require_secure_transport = ON");
      defer(() => administer("SET GLOBAL require_secure_transport = OFF"));
    }
    for (const query of ["", "sslmode=allow"])
      assert.equal(await isSecure(query), true);
    await fails(`${base}?sslmode=disable`, /refused the login.*(sslmode|TLS)/);
    await fails(
      `${engine.name}://${username}:hunter2@${place}`,
      /refused the login.*password/,
    );
    // The transaction holds the old connection, so the call beside it opens a new one.
    await early.$transaction(async () =>
      assert.notEqual(await tlsOf(early), ""),
    );
  });

  if (postgres) {
    test("goes without TLS for a user who may not have it", async () => {
      const url = await newUser("", "plain");
      await allow("hostssl all plain all reject");
      assert.equal(await isSecure("", url), false);
      await fails(`${url}?sslmode=require`, /refused the login/);
    });

    test("takes libpq's variables as it does parameters", async () => {
      const secureWith = (variables: Record<string, string>, query = "") =>
        withVariables(variables, () => isSecure(query));
      for (const PGSSLMODE of ["prefer", "require"])
        assert.equal(await secureWith({ PGSSLMODE }), true);
      assert.equal(await secureWith({ PGSSLMODE: "disable" }), false);
      assert.equal(
        await secureWith({ PGSSLMODE: "verify-full" }, "sslmode=disable"),
        false,
      );
      assert.equal(
        await secureWith({
          PGSSLMODE: "verify-full",
          PGSSLROOTCERT: authority,
        }),
        true,
      );
      assert.equal(await secureWith({ PGSSLROOTCERT: `${folder}/none` }), true);
      await withVariables({ PGSSLROOTCERT: otherAuthority }, async () => {
        await fails(`${base}?sslmode=require`, /secure connection/);
        assert.equal(await isSecure(""), false);
      });
      await withVariables({ PGGSSENCMODE: "require" }, async () => {
        await fails(base, /PGGSSENCMODE/, ValidationError);
        await works(`${base}?gssencmode=disable`);
      });
      await withVariables({ PGTARGETSESSIONATTRS: "standby" }, () =>
        fails(base, /not standby/),
      );
    });

    test("binds the login to the channel, or does not log in", async () => {
      const query = "?sslmode=require&channel_binding=require";
      await works(base + query);
      const port = await tlsOnlyProxy(server.port, good);
      const proxied = base.replace(`:${server.port}`, `:${port}`);
      await works(proxied);
      await fails(proxied + query, /channel_binding/);
      const [trusted, asked] = [
        await newUser("", "trusted"),
        await newUser("", "asked"),
      ];
      await allow("host all trusted all trust", "host all asked all password");
      for (const url of [trusted, asked]) {
        await works(url);
        await fails(url + query, /channel_binding/);
        await fails(`${url}?require_auth=scram-sha-256`, /require_auth/);
        await fails(`${url}?require_auth=!none,!password`, /require_auth/);
      }
      await works(`${base}?require_auth=md5,scram-sha-256`);
    });

    test("sends no password in a way that it forbids", async () => {
      const ASK_FOR_PLAIN_TEXT = Buffer.from("520000000800000003", "hex");
      let heard!: Promise<string>;
      const port = await listen((socket) => {
        let text = "";
        socket.once("data", () => socket.write(ASK_FOR_PLAIN_TEXT));
        socket.on("data", (bytes) => (text += String(bytes)));
        heard = new Promise((end) => socket.on("close", () => end(text)));
      });
      await fails(
        `postgres://me:hunter2@${HOST}:${port}/db?sslmode=disable&require_auth=scram-sha-256`,
        /require_auth/,
      );
      assert.doesNotMatch(await heard, /hunter2/);
    });

    test("may demand a server that takes writes, or one that does not", async () => {
      const reading = "options=-c%20default_transaction_read_only%3Don";
      for (const role of ["any", "read-write", "primary", "prefer-standby"])
        await works(`${base}?target_session_attrs=${role}`);
      await works(`${base}?${reading}&target_session_attrs=read-only`);
      for (const query of [
        "target_session_attrs=read-only",
        "targetServerType=secondary",
        `${reading}&target_session_attrs=read-write`,
      ])
        await fails(`${base}?${query}`, /target_session_attrs demands/);
    });

    test("may begin with TLS at once, on a server that takes that", async () => {
      const [version] = (await administer(
        "SHOW server_version_num",
      )) as Untyped;
      const url = `${base}?sslnegotiation=direct`;
      if (version.server_version_num < 170_000)
        return fails(url, /secure connection/);
      await on(url, (db) =>
        rejects(sleeping(engine, db, 60).run({ timeout: 50 }), CancelledError),
      );
    });

    test("stops a statement behind a proxy that takes only TLS", async () => {
      const port = await tlsOnlyProxy(server.port, good);
      const url = `${base.replace(`:${server.port}`, `:${port}`)}?sslmode=verify-full&sslrootcert=${authority}`;
      const pool = new pg.Pool({ connectionString: url });
      defer(() => pool.end());
      for (const source of [url, pool as Untyped])
        await on(source, (db) =>
          rejects(
            sleeping(engine, db, 60).run({ timeout: 50 }),
            CancelledError,
          ),
        );
    });
  } else {
    test("says why an account cannot log in", async () => {
      await fails(await newUser("ACCOUNT LOCK"), /ACCOUNT UNLOCK/);
      await fails(await newUser("PASSWORD EXPIRE"), /set a new password/);
      await on(await newUser("WITH MAX_USER_CONNECTIONS 1"), (db) =>
        db.$transaction(() =>
          rejects(db.$sql`SELECT 1`.run(), ConnectionError, "poolSize"),
        ),
      );
    });

    test("sends the password as plain text only if it says so", async () => {
      const heard: string[] = [];
      const port = await cleartextLogin(server.port, (p) => heard.push(p));
      const url = `mysql://me:hunter2@${HOST}:${port}/?ssl=false`;
      await fails(url, /enableCleartextPlugin=true/);
      assert.deepEqual(heard, []);
      await fails(`${url}&enableCleartextPlugin=true`, /was lost/);
      assert.deepEqual(heard, ["hunter2"]);
    });

    test("drops a connection whose server has turned read-only", async () => {
      const url = `${await newUser("", "writer")}shop`;
      await administer("CREATE DATABASE shop");
      await administer("CREATE TABLE shop.item (id integer)");
      await administer("GRANT ALL ON shop.* TO writer");
      defer(() => administer("SET GLOBAL read_only = OFF"));
      await on(url, async (db) => {
        const id = () => db.$sql`SELECT CONNECTION_ID()`.column();
        const before = await id();
        await administer("SET GLOBAL read_only = ON");
        const write = db.$sql`INSERT INTO item VALUES (1)`.run();
        await rejects(write, QueryError, "write through the primary");
        assert.notDeepEqual(await id(), before);
      });
    });
  }

  if (oracle) {
    test("logs in without TLS if it has the server's key", async () => {
      const url = `${await newUser()}?ssl-mode=DISABLED`;
      const key = join(server.folder, "data", "public_key.pem");
      await fails(url, /allowPublicKeyRetrieval=true/);
      await works(`${url}&server-public-key-path=${key}`);
    });

    test("stops a statement after the server has forgotten the password", async () => {
      for (const query of ["", "?useSSL=false&allowPublicKeyRetrieval=true"])
        await on((await newUser()) + query, async (db) => {
          await db.$sql`SELECT 1`.run();
          await administer("FLUSH PRIVILEGES");
          const slow = sleeping(engine, db, 60).run({ timeout: 50 });
          await rejects(slow, CancelledError);
        });
    });
  }

  test("goes without TLS only where it may", async () => {
    if (oracle) {
      await on(base, async (db) => {
        await db.$sql`SET GLOBAL ssl_cert = '', GLOBAL ssl_key = '', GLOBAL ssl_ca = ''`.run();
        await db.$sql`ALTER INSTANCE RELOAD TLS NO ROLLBACK ON ERROR`.run();
      });
    } else await server.restart([]);
    for (const query of ["", "sslmode=prefer", "ssl-mode=PREFERRED"])
      assert.equal(await isSecure(query), false);
    for (const query of [
      "sslmode=require",
      "requiressl=1",
      "requireSSL=true",
      "sslmode=prefer&ssl=true",
      "ssl_verify_identity=true",
      "tls-version=TLSv1.3",
      `sslidentity=${identity}&sslpassword=${KEY_PASSWORD}`,
      ...(postgres ? ["channel_binding=require"] : []),
    ])
      await fails(`${base}?${query}`, /secure connection/);
  });
});
