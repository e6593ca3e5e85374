SELECT pg_catalog.set_config('search_path', '', false);
CREATE EXTENSION IF NOT EXISTS pg_polytope WITH SCHEMA public;
CREATE TABLE public.half (
    id bigint NOT NULL,
    a_feature bigint,
    b_feature bigint,
    dim integer,
    measure double precision,
    a_share double precision,
    b_share double precision,
    lo double precision[],
    hi double precision[],
    wkb bytea
);
ALTER TABLE public.half ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.half_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.half_polytope_job (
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
CREATE TABLE public.keyed (
    id bigint NOT NULL,
    a_feature text,
    b_feature bigint,
    dim integer,
    measure double precision,
    a_share double precision,
    b_share double precision,
    lo double precision[],
    hi double precision[],
    wkb bytea
);
ALTER TABLE public.keyed ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.keyed_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.keyed_polytope_job (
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
    wkt text
);
CREATE TABLE public.whole (
    id bigint NOT NULL,
    a_feature bigint,
    b_feature bigint,
    dim integer,
    measure double precision,
    a_share double precision,
    b_share double precision,
    lo double precision[],
    hi double precision[],
    wkb bytea
);
ALTER TABLE public.whole ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.whole_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.whole_polytope_job (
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
COPY public.half (id, a_feature, b_feature, dim, measure, a_share, b_share, lo, hi, wkb) FROM stdin;
1	1	1	0	1	1	\N	{1,1}	{1,1}	\N
2	2	1	0	1	1	\N	{2,1}	{2,1}	\N
3	3	1	0	1	1	\N	{3,1}	{3,1}	\N
4	4	1	0	1	1	\N	{4,1}	{4,1}	\N
5	5	1	0	1	1	\N	{5,1}	{5,1}	\N
6	6	1	0	1	1	\N	{6,1}	{6,1}	\N
\.
COPY public.half_polytope_job (polytope_job, batch, n, header, plan, rows_written, took, side, payload, a_feature, b_feature, dim, measure, a_share, b_share, lo, hi, wkb) FROM stdin;
open	4	0	\N	{"format":1,"driver":0,"tile":[{"axis":0,"at":[7.0,1.0],"below":false},{"axis":0,"at":[9.0,1.0],"below":true}],"centres":{"lo":[7.0,1.0],"hi":[8.0,1.0]},"window":{"lo":[7.0,1.0],"hi":[8.0,1.0]},"digests":[null,null],"flatten":false,"ground":{"n":2,"srid":null,"z_back":false},"lossless_keys":true}	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
open	5	0	\N	{"format":1,"driver":0,"tile":[{"axis":0,"at":[7.0,1.0],"below":false},{"axis":0,"at":[9.0,1.0],"below":false},{"axis":0,"at":[11.0,1.0],"below":true}],"centres":{"lo":[9.0,1.0],"hi":[10.0,1.0]},"window":{"lo":[9.0,1.0],"hi":[10.0,1.0]},"digests":[null,null],"flatten":false,"ground":{"n":2,"srid":null,"z_back":false},"lossless_keys":true}	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
open	6	0	\N	{"format":1,"driver":0,"tile":[{"axis":0,"at":[7.0,1.0],"below":false},{"axis":0,"at":[9.0,1.0],"below":false},{"axis":0,"at":[11.0,1.0],"below":false}],"centres":{"lo":[11.0,1.0],"hi":[12.0,1.0]},"window":{"lo":[11.0,1.0],"hi":[12.0,1.0]},"digests":[null,null],"flatten":false,"ground":{"n":2,"srid":null,"z_back":false},"lossless_keys":true}	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
copy	4	7	\N	\N	\N	\N	0	\\x742237220a504f494e542837203129	\N	\N	\N	\N	\N	\N	\N	\N	\N
copy	4	8	\N	\N	\N	\N	0	\\x742238220a504f494e542838203129	\N	\N	\N	\N	\N	\N	\N	\N	\N
copy	5	9	\N	\N	\N	\N	0	\\x742239220a504f494e542839203129	\N	\N	\N	\N	\N	\N	\N	\N	\N
copy	5	10	\N	\N	\N	\N	0	\\x74223130220a504f494e54283130203129	\N	\N	\N	\N	\N	\N	\N	\N	\N
copy	6	11	\N	\N	\N	\N	0	\\x74223131220a504f494e54283131203129	\N	\N	\N	\N	\N	\N	\N	\N	\N
copy	6	12	\N	\N	\N	\N	0	\\x74223132220a504f494e54283132203129	\N	\N	\N	\N	\N	\N	\N	\N	\N
copy	4	16	\N	\N	\N	\N	1	\\x742231220a504f4c59474f4e28283020302c393920302c393920392c3020392c3020302929	\N	\N	\N	\N	\N	\N	\N	\N	\N
copy	5	17	\N	\N	\N	\N	1	\\x742231220a504f4c59474f4e28283020302c393920302c393920392c3020392c3020302929	\N	\N	\N	\N	\N	\N	\N	\N	\N
copy	6	18	\N	\N	\N	\N	1	\\x742231220a504f4c59474f4e28283020302c393920302c393920392c3020392c3020302929	\N	\N	\N	\N	\N	\N	\N	\N	\N
job	0	0	{"a": "public.wells", "b": "POLYGON((0 0,99 0,99 9,0 9,0 0))", "id": "2ee0b2d1-5454-42b7-aa1c-a7091ad79a00", "mode": "intersection", "batches": 6, "columns": {"n": 2, "z": false, "srid": null, "key_types": ["bigint", "bigint"]}, "digests": ["{\\"count\\":12,\\"sum\\":8834228893182518299}", "{\\"count\\":1,\\"sum\\":10578784496179506910}"], "options": {"plan": false, "borders": "each", "touching": false, "ellipsoid": false, "tolerance": 0, "components": false}, "started": "2026-12-31T09:27:10.052651+00:00", "finished": null, "settings": {"TimeZone": "Etc/UTC", "DateStyle": "ISO, MDY", "lc_monetary": "C", "bytea_output": "hex", "IntervalStyle": "postgres", "extra_float_digits": "1"}, "with_wkb": false, "last_error": null, "on_invalid": "error", "refreshing": false}	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
done	1	0	\N	\N	2	00:00:00.001401	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
done	2	0	\N	\N	2	00:00:00.000626	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
done	3	0	\N	\N	2	00:00:00.000553	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
\.
COPY public.keyed (id, a_feature, b_feature, dim, measure, a_share, b_share, lo, hi, wkb) FROM stdin;
1	POINT(1 1)	1	0	1	1	\N	{1,1}	{1,1}	\N
2	POINT(2 1)	1	0	1	1	\N	{2,1}	{2,1}	\N
3	POINT(3 1)	1	0	1	1	\N	{3,1}	{3,1}	\N
4	POINT(4 1)	1	0	1	1	\N	{4,1}	{4,1}	\N
5	POINT(5 1)	1	0	1	1	\N	{5,1}	{5,1}	\N
6	POINT(6 1)	1	0	1	1	\N	{6,1}	{6,1}	\N
7	POINT(7 1)	1	0	1	1	\N	{7,1}	{7,1}	\N
8	POINT(8 1)	1	0	1	1	\N	{8,1}	{8,1}	\N
9	POINT(9 1)	1	0	1	1	\N	{9,1}	{9,1}	\N
10	POINT(10 1)	1	0	1	1	\N	{10,1}	{10,1}	\N
11	POINT(11 1)	1	0	1	1	\N	{11,1}	{11,1}	\N
12	POINT(12 1)	1	0	1	1	\N	{12,1}	{12,1}	\N
\.
COPY public.keyed_polytope_job (polytope_job, batch, n, header, plan, rows_written, took, side, payload, a_feature, b_feature, dim, measure, a_share, b_share, lo, hi, wkb) FROM stdin;
done	1	0	\N	\N	2	00:00:00.000655	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
done	2	0	\N	\N	2	00:00:00.000492	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
done	3	0	\N	\N	2	00:00:00.000401	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
done	4	0	\N	\N	2	00:00:00.000428	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
done	5	0	\N	\N	2	00:00:00.000375	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
done	6	0	\N	\N	2	00:00:00.000366	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
job	0	0	{"a": "SELECT wkt AS feature, wkt FROM wells", "b": "POLYGON((0 0,99 0,99 9,0 9,0 0))", "id": "101d5b38-b613-4853-9cbb-9e1a1e24399f", "mode": "intersection", "batches": 6, "columns": {"n": 2, "z": false, "srid": null, "key_types": ["text", "bigint"]}, "digests": ["{\\"count\\":12,\\"sum\\":2863629013824049292}", "{\\"count\\":1,\\"sum\\":10578784496179506910}"], "options": {"plan": false, "borders": "each", "touching": false, "ellipsoid": false, "tolerance": 0, "components": false}, "started": "2026-12-31T09:27:10.013187+00:00", "finished": "2026-12-31T09:27:10.027278+00:00", "settings": {"TimeZone": "Etc/UTC", "DateStyle": "ISO, MDY", "lc_monetary": "C", "bytea_output": "hex", "IntervalStyle": "postgres", "extra_float_digits": "1"}, "with_wkb": false, "last_error": null, "on_invalid": "error", "refreshing": false}	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
\.
COPY public.wells (wkt) FROM stdin;
POINT(1 1)
POINT(2 1)
POINT(3 1)
POINT(4 1)
POINT(5 1)
POINT(6 1)
POINT(7 1)
POINT(8 1)
POINT(9 1)
POINT(10 1)
POINT(11 1)
POINT(12 1)
\.
COPY public.whole (id, a_feature, b_feature, dim, measure, a_share, b_share, lo, hi, wkb) FROM stdin;
1	1	1	0	1	1	\N	{1,1}	{1,1}	\N
2	2	1	0	1	1	\N	{2,1}	{2,1}	\N
3	3	1	0	1	1	\N	{3,1}	{3,1}	\N
4	4	1	0	1	1	\N	{4,1}	{4,1}	\N
5	5	1	0	1	1	\N	{5,1}	{5,1}	\N
6	6	1	0	1	1	\N	{6,1}	{6,1}	\N
7	7	1	0	1	1	\N	{7,1}	{7,1}	\N
8	8	1	0	1	1	\N	{8,1}	{8,1}	\N
9	9	1	0	1	1	\N	{9,1}	{9,1}	\N
10	10	1	0	1	1	\N	{10,1}	{10,1}	\N
11	11	1	0	1	1	\N	{11,1}	{11,1}	\N
12	12	1	0	1	1	\N	{12,1}	{12,1}	\N
\.
COPY public.whole_polytope_job (polytope_job, batch, n, header, plan, rows_written, took, side, payload, a_feature, b_feature, dim, measure, a_share, b_share, lo, hi, wkb) FROM stdin;
done	1	0	\N	\N	2	00:00:00.001568	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
done	2	0	\N	\N	2	00:00:00.000647	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
done	3	0	\N	\N	2	00:00:00.000577	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
done	4	0	\N	\N	2	00:00:00.000437	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
done	5	0	\N	\N	2	00:00:00.000414	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
done	6	0	\N	\N	2	00:00:00.000427	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
job	0	0	{"a": "public.wells", "b": "POLYGON((0 0,99 0,99 9,0 9,0 0))", "id": "298858b5-4600-4191-a9bf-551b7c79a3c4", "mode": "intersection", "batches": 6, "columns": {"n": 2, "z": false, "srid": null, "key_types": ["bigint", "bigint"]}, "digests": ["{\\"count\\":12,\\"sum\\":8834228893182518299}", "{\\"count\\":1,\\"sum\\":10578784496179506910}"], "options": {"plan": false, "borders": "each", "touching": false, "ellipsoid": false, "tolerance": 0, "components": false}, "started": "2026-12-31T09:27:09.990331+00:00", "finished": "2026-12-31T09:27:10.011859+00:00", "settings": {"TimeZone": "Etc/UTC", "DateStyle": "ISO, MDY", "lc_monetary": "C", "bytea_output": "hex", "IntervalStyle": "postgres", "extra_float_digits": "1"}, "with_wkb": false, "last_error": null, "on_invalid": "error", "refreshing": false}	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
\.
SELECT pg_catalog.setval('public.half_id_seq', 8, true);
SELECT pg_catalog.setval('public.keyed_id_seq', 12, true);
SELECT pg_catalog.setval('public.whole_id_seq', 12, true);
ALTER TABLE ONLY public.half
    ADD CONSTRAINT half_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.keyed
    ADD CONSTRAINT keyed_pkey PRIMARY KEY (id);
ALTER TABLE public.keyed
    ADD CONSTRAINT polytope_job_04c9b6ac03e8226c CHECK (true) NO INHERIT NOT VALID;
ALTER TABLE ONLY public.keyed_polytope_job
    ADD CONSTRAINT polytope_job_04c9b6ac03e8226c PRIMARY KEY (polytope_job, batch, n);
ALTER TABLE public.half
    ADD CONSTRAINT polytope_job_55c38683191b41b0 CHECK (true) NO INHERIT NOT VALID;
ALTER TABLE ONLY public.half_polytope_job
    ADD CONSTRAINT polytope_job_55c38683191b41b0 PRIMARY KEY (polytope_job, batch, n);
ALTER TABLE public.whole
    ADD CONSTRAINT polytope_job_56792237c1beb89b CHECK (true) NO INHERIT NOT VALID;
ALTER TABLE ONLY public.whole_polytope_job
    ADD CONSTRAINT polytope_job_56792237c1beb89b PRIMARY KEY (polytope_job, batch, n);
ALTER TABLE ONLY public.whole
    ADD CONSTRAINT whole_pkey PRIMARY KEY (id);
