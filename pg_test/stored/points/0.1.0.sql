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
CREATE TABLE public.in_place (
    a_feature text,
    b_feature text,
    dim integer,
    measure double precision,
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
COPY public.complex_job (id, target, started_by, a, b, mode, with_wkb, on_invalid, digests, batches, refreshing, started, finished, last_error) FROM stdin;
4bbb5a8d-33ca-4de5-80ef-cac188a126f3	public.in_place	postgres	public.wells	public.zones	intersection	f	error	{"{\\"count\\":12,\\"sum\\":488739218476805256}","{\\"count\\":1,\\"sum\\":12151729097002539136}"}	6	f	2026-12-20 07:01:28.013218+00	\N	\N
50d4da03-f42c-4577-bddd-0e3c494ca297	public.copied	postgres	TABLE wells	public.zones	intersection	f	error	{"{\\"count\\":12,\\"sum\\":488739218476805256}","{\\"count\\":1,\\"sum\\":12151729097002539136}"}	6	f	2026-12-20 07:01:28.156825+00	\N	\N
\.
COPY public.complex_job_batches (job, batch, plan, rows_written, took) FROM stdin;
4bbb5a8d-33ca-4de5-80ef-cac188a126f3	4	{"format":1,"driver":0,"tile":[{"axis":0,"at":[7.0,1.0],"below":false},{"axis":0,"at":[9.0,1.0],"below":true}],"centres":{"lo":[7.0,1.0],"hi":[8.0,1.0]},"window":{"lo":[7.0,1.0],"hi":[8.0,1.0]},"digests":[{"count":2,"sum":6978004848270857816},null],"flatten":false}	\N	\N
4bbb5a8d-33ca-4de5-80ef-cac188a126f3	5	{"format":1,"driver":0,"tile":[{"axis":0,"at":[7.0,1.0],"below":false},{"axis":0,"at":[9.0,1.0],"below":false},{"axis":0,"at":[11.0,1.0],"below":true}],"centres":{"lo":[9.0,1.0],"hi":[10.0,1.0]},"window":{"lo":[9.0,1.0],"hi":[10.0,1.0]},"digests":[{"count":2,"sum":6288056737146916048},null],"flatten":false}	\N	\N
4bbb5a8d-33ca-4de5-80ef-cac188a126f3	6	{"format":1,"driver":0,"tile":[{"axis":0,"at":[7.0,1.0],"below":false},{"axis":0,"at":[9.0,1.0],"below":false},{"axis":0,"at":[11.0,1.0],"below":false}],"centres":{"lo":[11.0,1.0],"hi":[12.0,1.0]},"window":{"lo":[11.0,1.0],"hi":[12.0,1.0]},"digests":[{"count":2,"sum":12291238123866677929},null],"flatten":false}	\N	\N
4bbb5a8d-33ca-4de5-80ef-cac188a126f3	1	{"format":1,"driver":0,"tile":[{"axis":0,"at":[7.0,1.0],"below":true},{"axis":0,"at":[3.0,1.0],"below":true}],"centres":{"lo":[1.0,1.0],"hi":[2.0,1.0]},"window":{"lo":[1.0,1.0],"hi":[2.0,1.0]},"digests":[{"count":2,"sum":6540012718120123851},null],"flatten":false}	2	00:00:00.003512
4bbb5a8d-33ca-4de5-80ef-cac188a126f3	2	{"format":1,"driver":0,"tile":[{"axis":0,"at":[7.0,1.0],"below":true},{"axis":0,"at":[3.0,1.0],"below":false},{"axis":0,"at":[5.0,1.0],"below":true}],"centres":{"lo":[3.0,1.0],"hi":[4.0,1.0]},"window":{"lo":[3.0,1.0],"hi":[4.0,1.0]},"digests":[{"count":2,"sum":14502111109146949582},null],"flatten":false}	2	00:00:00.002831
4bbb5a8d-33ca-4de5-80ef-cac188a126f3	3	{"format":1,"driver":0,"tile":[{"axis":0,"at":[7.0,1.0],"below":true},{"axis":0,"at":[3.0,1.0],"below":false},{"axis":0,"at":[5.0,1.0],"below":false}],"centres":{"lo":[5.0,1.0],"hi":[6.0,1.0]},"window":{"lo":[5.0,1.0],"hi":[6.0,1.0]},"digests":[{"count":2,"sum":9229547903053934878},null],"flatten":false}	2	00:00:00.002903
50d4da03-f42c-4577-bddd-0e3c494ca297	4	{"format":1,"driver":0,"tile":[{"axis":0,"at":[7.0,1.0],"below":false},{"axis":0,"at":[9.0,1.0],"below":true}],"centres":{"lo":[7.0,1.0],"hi":[8.0,1.0]},"window":{"lo":[7.0,1.0],"hi":[8.0,1.0]},"digests":[null,null],"flatten":false}	\N	\N
50d4da03-f42c-4577-bddd-0e3c494ca297	5	{"format":1,"driver":0,"tile":[{"axis":0,"at":[7.0,1.0],"below":false},{"axis":0,"at":[9.0,1.0],"below":false},{"axis":0,"at":[11.0,1.0],"below":true}],"centres":{"lo":[9.0,1.0],"hi":[10.0,1.0]},"window":{"lo":[9.0,1.0],"hi":[10.0,1.0]},"digests":[null,null],"flatten":false}	\N	\N
50d4da03-f42c-4577-bddd-0e3c494ca297	6	{"format":1,"driver":0,"tile":[{"axis":0,"at":[7.0,1.0],"below":false},{"axis":0,"at":[9.0,1.0],"below":false},{"axis":0,"at":[11.0,1.0],"below":false}],"centres":{"lo":[11.0,1.0],"hi":[12.0,1.0]},"window":{"lo":[11.0,1.0],"hi":[12.0,1.0]},"digests":[null,null],"flatten":false}	\N	\N
50d4da03-f42c-4577-bddd-0e3c494ca297	1	{"format":1,"driver":0,"tile":[{"axis":0,"at":[7.0,1.0],"below":true},{"axis":0,"at":[3.0,1.0],"below":true}],"centres":{"lo":[1.0,1.0],"hi":[2.0,1.0]},"window":{"lo":[1.0,1.0],"hi":[2.0,1.0]},"digests":[null,null],"flatten":false}	2	00:00:00.003185
50d4da03-f42c-4577-bddd-0e3c494ca297	2	{"format":1,"driver":0,"tile":[{"axis":0,"at":[7.0,1.0],"below":true},{"axis":0,"at":[3.0,1.0],"below":false},{"axis":0,"at":[5.0,1.0],"below":true}],"centres":{"lo":[3.0,1.0],"hi":[4.0,1.0]},"window":{"lo":[3.0,1.0],"hi":[4.0,1.0]},"digests":[null,null],"flatten":false}	2	00:00:00.002047
50d4da03-f42c-4577-bddd-0e3c494ca297	3	{"format":1,"driver":0,"tile":[{"axis":0,"at":[7.0,1.0],"below":true},{"axis":0,"at":[3.0,1.0],"below":false},{"axis":0,"at":[5.0,1.0],"below":false}],"centres":{"lo":[5.0,1.0],"hi":[6.0,1.0]},"window":{"lo":[5.0,1.0],"hi":[6.0,1.0]},"digests":[null,null],"flatten":false}	2	00:00:00.00211
\.
COPY public.complex_job_copies (job, batch, side, payload) FROM stdin;
4bbb5a8d-33ca-4de5-80ef-cac188a126f3	4	1	\\x6222776574220a010300000001000000050000000000000000000000000000000000000000000000000000000000000000000040000000000000344000000000000000400000000000003440000000000000000000000000000000000000000000000000
4bbb5a8d-33ca-4de5-80ef-cac188a126f3	5	1	\\x6222776574220a010300000001000000050000000000000000000000000000000000000000000000000000000000000000000040000000000000344000000000000000400000000000003440000000000000000000000000000000000000000000000000
4bbb5a8d-33ca-4de5-80ef-cac188a126f3	6	1	\\x6222776574220a010300000001000000050000000000000000000000000000000000000000000000000000000000000000000040000000000000344000000000000000400000000000003440000000000000000000000000000000000000000000000000
50d4da03-f42c-4577-bddd-0e3c494ca297	4	0	\\x622237220a01010000000000000000001c40000000000000f03f
50d4da03-f42c-4577-bddd-0e3c494ca297	4	0	\\x622238220a01010000000000000000002040000000000000f03f
50d4da03-f42c-4577-bddd-0e3c494ca297	5	0	\\x622239220a01010000000000000000002240000000000000f03f
50d4da03-f42c-4577-bddd-0e3c494ca297	5	0	\\x62223130220a01010000000000000000002440000000000000f03f
50d4da03-f42c-4577-bddd-0e3c494ca297	6	0	\\x62223131220a01010000000000000000002640000000000000f03f
50d4da03-f42c-4577-bddd-0e3c494ca297	6	0	\\x62223132220a01010000000000000000002840000000000000f03f
50d4da03-f42c-4577-bddd-0e3c494ca297	4	1	\\x6222776574220a010300000001000000050000000000000000000000000000000000000000000000000000000000000000000040000000000000344000000000000000400000000000003440000000000000000000000000000000000000000000000000
50d4da03-f42c-4577-bddd-0e3c494ca297	5	1	\\x6222776574220a010300000001000000050000000000000000000000000000000000000000000000000000000000000000000040000000000000344000000000000000400000000000003440000000000000000000000000000000000000000000000000
50d4da03-f42c-4577-bddd-0e3c494ca297	6	1	\\x6222776574220a010300000001000000050000000000000000000000000000000000000000000000000000000000000000000040000000000000344000000000000000400000000000003440000000000000000000000000000000000000000000000000
\.
COPY public.complex_job_pieces (job, a_feature, b_feature, dim, measure, wkb) FROM stdin;
\.
COPY public.copied (a_feature, b_feature, dim, measure, wkb) FROM stdin;
1	wet	0	1	\N
2	wet	0	1	\N
3	wet	0	1	\N
4	wet	0	1	\N
5	wet	0	1	\N
6	wet	0	1	\N
\.
COPY public.in_place (a_feature, b_feature, dim, measure, wkb) FROM stdin;
1	wet	0	1	\N
2	wet	0	1	\N
3	wet	0	1	\N
4	wet	0	1	\N
5	wet	0	1	\N
6	wet	0	1	\N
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
CREATE INDEX wells_geom_idx ON public.wells USING gist (geom);
