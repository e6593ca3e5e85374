SELECT pg_catalog.set_config('search_path', '', false);
CREATE EXTENSION IF NOT EXISTS pg_polytope WITH SCHEMA public;
CREATE EXTENSION IF NOT EXISTS postgis WITH SCHEMA public;
CREATE TABLE public.copied (
    a_feature text,
    b_feature text,
    dim integer,
    measure double precision,
    wkb bytea
);
ALTER TABLE ONLY public.copied REPLICA IDENTITY FULL;
CREATE TABLE public.copied_polytope_job (
    polytope_job text NOT NULL,
    batch integer DEFAULT 0 NOT NULL,
    n bigint DEFAULT 0 NOT NULL,
    header jsonb,
    plan text,
    rows_written bigint,
    took interval,
    side integer,
    payload bytea,
    a_feature text,
    b_feature text,
    dim integer,
    measure double precision,
    a_share double precision,
    b_share double precision,
    lo double precision[],
    hi double precision[],
    wkb bytea
);
CREATE TABLE public.in_place (
    a_feature text,
    b_feature text,
    dim integer,
    measure double precision,
    wkb bytea
);
ALTER TABLE ONLY public.in_place REPLICA IDENTITY FULL;
CREATE TABLE public.in_place_polytope_job (
    polytope_job text NOT NULL,
    batch integer DEFAULT 0 NOT NULL,
    n bigint DEFAULT 0 NOT NULL,
    header jsonb,
    plan text,
    rows_written bigint,
    took interval,
    side integer,
    payload bytea,
    a_feature text,
    b_feature text,
    dim integer,
    measure double precision,
    a_share double precision,
    b_share double precision,
    lo double precision[],
    hi double precision[],
    wkb bytea
);
CREATE TABLE public.wells (
    id integer,
    geom public.geometry
);
CREATE TABLE public.zones (
    id text,
    geom public.geometry
);
COPY public.copied (a_feature, b_feature, dim, measure, wkb) FROM stdin;
1	wet	0	1	\N
2	wet	0	1	\N
3	wet	0	1	\N
4	wet	0	1	\N
5	wet	0	1	\N
6	wet	0	1	\N
\.
COPY public.copied_polytope_job (polytope_job, batch, n, header, plan, rows_written, took, side, payload, a_feature, b_feature, dim, measure, a_share, b_share, lo, hi, wkb) FROM stdin;
open	4	0	\N	{"format":1,"driver":0,"tile":[{"axis":0,"at":[7.0,1.0],"below":false},{"axis":0,"at":[9.0,1.0],"below":true}],"centres":{"lo":[7.0,1.0],"hi":[8.0,1.0]},"window":{"lo":[7.0,1.0],"hi":[8.0,1.0]},"digests":[null,null],"flatten":false}	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
open	5	0	\N	{"format":1,"driver":0,"tile":[{"axis":0,"at":[7.0,1.0],"below":false},{"axis":0,"at":[9.0,1.0],"below":false},{"axis":0,"at":[11.0,1.0],"below":true}],"centres":{"lo":[9.0,1.0],"hi":[10.0,1.0]},"window":{"lo":[9.0,1.0],"hi":[10.0,1.0]},"digests":[null,null],"flatten":false}	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
open	6	0	\N	{"format":1,"driver":0,"tile":[{"axis":0,"at":[7.0,1.0],"below":false},{"axis":0,"at":[9.0,1.0],"below":false},{"axis":0,"at":[11.0,1.0],"below":false}],"centres":{"lo":[11.0,1.0],"hi":[12.0,1.0]},"window":{"lo":[11.0,1.0],"hi":[12.0,1.0]},"digests":[null,null],"flatten":false}	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
copy	4	7	\N	\N	\N	\N	0	\\x622237220a0101000020000000000000000000001c40000000000000f03f	\N	\N	\N	\N	\N	\N	\N	\N	\N
copy	4	8	\N	\N	\N	\N	0	\\x622238220a0101000020000000000000000000002040000000000000f03f	\N	\N	\N	\N	\N	\N	\N	\N	\N
copy	5	9	\N	\N	\N	\N	0	\\x622239220a0101000020000000000000000000002240000000000000f03f	\N	\N	\N	\N	\N	\N	\N	\N	\N
copy	5	10	\N	\N	\N	\N	0	\\x62223130220a0101000020000000000000000000002440000000000000f03f	\N	\N	\N	\N	\N	\N	\N	\N	\N
copy	6	11	\N	\N	\N	\N	0	\\x62223131220a0101000020000000000000000000002640000000000000f03f	\N	\N	\N	\N	\N	\N	\N	\N	\N
copy	6	12	\N	\N	\N	\N	0	\\x62223132220a0101000020000000000000000000002840000000000000f03f	\N	\N	\N	\N	\N	\N	\N	\N	\N
copy	4	16	\N	\N	\N	\N	1	\\x6222776574220a010300000001000000050000000000000000000000000000000000000000000000000000000000000000000040000000000000344000000000000000400000000000003440000000000000000000000000000000000000000000000000	\N	\N	\N	\N	\N	\N	\N	\N	\N
copy	5	17	\N	\N	\N	\N	1	\\x6222776574220a010300000001000000050000000000000000000000000000000000000000000000000000000000000000000040000000000000344000000000000000400000000000003440000000000000000000000000000000000000000000000000	\N	\N	\N	\N	\N	\N	\N	\N	\N
copy	6	18	\N	\N	\N	\N	1	\\x6222776574220a010300000001000000050000000000000000000000000000000000000000000000000000000000000000000040000000000000344000000000000000400000000000003440000000000000000000000000000000000000000000000000	\N	\N	\N	\N	\N	\N	\N	\N	\N
job	0	0	{"a": "TABLE wells", "b": "public.zones", "id": "8a568caf-4f57-451c-9f63-8fdfde0a801c", "mode": "intersection", "batches": 6, "digests": ["{\\"count\\":12,\\"sum\\":9027217893047577938}", "{\\"count\\":1,\\"sum\\":12151729097002539136}"], "options": null, "started": "2026-12-20T07:01:29.638001+00:00", "finished": null, "settings": {"TimeZone": "Etc/UTC", "DateStyle": "ISO, MDY", "lc_monetary": "C", "bytea_output": "hex", "IntervalStyle": "postgres", "extra_float_digits": "1"}, "with_wkb": false, "last_error": null, "on_invalid": "error", "refreshing": false}	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
done	1	0	\N	\N	2	00:00:00.003689	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
done	2	0	\N	\N	2	00:00:00.002405	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
done	3	0	\N	\N	2	00:00:00.00241	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
\.
COPY public.in_place (a_feature, b_feature, dim, measure, wkb) FROM stdin;
1	wet	0	1	\N
2	wet	0	1	\N
3	wet	0	1	\N
4	wet	0	1	\N
5	wet	0	1	\N
6	wet	0	1	\N
\.
COPY public.in_place_polytope_job (polytope_job, batch, n, header, plan, rows_written, took, side, payload, a_feature, b_feature, dim, measure, a_share, b_share, lo, hi, wkb) FROM stdin;
open	4	0	\N	{"format":1,"driver":0,"tile":[{"axis":0,"at":[7.0,1.0],"below":false},{"axis":0,"at":[9.0,1.0],"below":true}],"centres":{"lo":[7.0,1.0],"hi":[8.0,1.0]},"window":{"lo":[7.0,1.0],"hi":[8.0,1.0]},"digests":[{"count":2,"sum":12746401543313428351},null],"flatten":false}	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
open	5	0	\N	{"format":1,"driver":0,"tile":[{"axis":0,"at":[7.0,1.0],"below":false},{"axis":0,"at":[9.0,1.0],"below":false},{"axis":0,"at":[11.0,1.0],"below":true}],"centres":{"lo":[9.0,1.0],"hi":[10.0,1.0]},"window":{"lo":[9.0,1.0],"hi":[10.0,1.0]},"digests":[{"count":2,"sum":281906590086809258},null],"flatten":false}	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
open	6	0	\N	{"format":1,"driver":0,"tile":[{"axis":0,"at":[7.0,1.0],"below":false},{"axis":0,"at":[9.0,1.0],"below":false},{"axis":0,"at":[11.0,1.0],"below":false}],"centres":{"lo":[11.0,1.0],"hi":[12.0,1.0]},"window":{"lo":[11.0,1.0],"hi":[12.0,1.0]},"digests":[{"count":2,"sum":13686138800313475766},null],"flatten":false}	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
copy	4	4	\N	\N	\N	\N	1	\\x6222776574220a010300000001000000050000000000000000000000000000000000000000000000000000000000000000000040000000000000344000000000000000400000000000003440000000000000000000000000000000000000000000000000	\N	\N	\N	\N	\N	\N	\N	\N	\N
copy	5	5	\N	\N	\N	\N	1	\\x6222776574220a010300000001000000050000000000000000000000000000000000000000000000000000000000000000000040000000000000344000000000000000400000000000003440000000000000000000000000000000000000000000000000	\N	\N	\N	\N	\N	\N	\N	\N	\N
copy	6	6	\N	\N	\N	\N	1	\\x6222776574220a010300000001000000050000000000000000000000000000000000000000000000000000000000000000000040000000000000344000000000000000400000000000003440000000000000000000000000000000000000000000000000	\N	\N	\N	\N	\N	\N	\N	\N	\N
job	0	0	{"a": "public.wells", "b": "public.zones", "id": "a4931ccc-1377-418e-84ce-4bf99bd5871f", "mode": "intersection", "batches": 6, "digests": ["{\\"count\\":12,\\"sum\\":9027217893047577938}", "{\\"count\\":1,\\"sum\\":12151729097002539136}"], "options": null, "started": "2026-12-20T07:01:29.465306+00:00", "finished": null, "settings": {"TimeZone": "Etc/UTC", "DateStyle": "ISO, MDY", "lc_monetary": "C", "bytea_output": "hex", "IntervalStyle": "postgres", "extra_float_digits": "1"}, "with_wkb": false, "last_error": null, "on_invalid": "error", "refreshing": false}	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
done	1	0	\N	\N	2	00:00:00.00573	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
done	2	0	\N	\N	2	00:00:00.008103	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
done	3	0	\N	\N	2	00:00:00.003532	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
\.
COPY public.spatial_ref_sys (srid, auth_name, auth_srid, srtext, proj4text) FROM stdin;
\.
COPY public.wells (id, geom) FROM stdin;
1	0101000000000000000000F03F000000000000F03F
2	01010000000000000000000040000000000000F03F
3	01010000000000000000000840000000000000F03F
4	01010000000000000000001040000000000000F03F
5	01010000000000000000001440000000000000F03F
6	01010000000000000000001840000000000000F03F
7	01010000000000000000001C40000000000000F03F
8	01010000000000000000002040000000000000F03F
9	01010000000000000000002240000000000000F03F
10	01010000000000000000002440000000000000F03F
11	01010000000000000000002640000000000000F03F
12	01010000000000000000002840000000000000F03F
\.
COPY public.zones (id, geom) FROM stdin;
wet	010300000001000000050000000000000000000000000000000000000000000000000000000000000000000040000000000000344000000000000000400000000000003440000000000000000000000000000000000000000000000000
\.
ALTER TABLE ONLY public.copied_polytope_job
    ADD CONSTRAINT copied_polytope_job_pkey PRIMARY KEY (polytope_job, batch, n);
ALTER TABLE ONLY public.in_place_polytope_job
    ADD CONSTRAINT in_place_polytope_job_pkey PRIMARY KEY (polytope_job, batch, n);
CREATE INDEX wells_geom_idx ON public.wells USING gist (geom);
