SELECT pg_catalog.set_config('search_path', '', false);
CREATE EXTENSION IF NOT EXISTS pg_polytope WITH SCHEMA public;
CREATE TABLE public.by_overlay (
    a_feature text,
    b_feature text,
    dim integer,
    measure double precision,
    wkb bytea
);
ALTER TABLE ONLY public.by_overlay REPLICA IDENTITY FULL;
CREATE TABLE public.by_overlay_polytope_job (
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
CREATE TABLE public.by_pieces (
    id bigint NOT NULL,
    a_feature integer,
    b_feature integer,
    dim integer,
    measure double precision,
    a_share double precision,
    b_share double precision,
    lo double precision[],
    hi double precision[],
    wkb bytea
);
ALTER TABLE public.by_pieces ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.by_pieces_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.by_pieces_polytope_job (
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
CREATE TABLE public.lots (
    id integer,
    wkt text
);
CREATE TABLE public.places (
    name text,
    shape public.polytope
)
PARTITION BY HASH (shape);
CREATE TABLE public.places_0 (
    name text,
    shape public.polytope
);
CREATE TABLE public.places_1 (
    name text,
    shape public.polytope
);
CREATE TABLE public.places_2 (
    name text,
    shape public.polytope
);
ALTER TABLE ONLY public.places ATTACH PARTITION public.places_0 FOR VALUES WITH (modulus 3, remainder 0);
ALTER TABLE ONLY public.places ATTACH PARTITION public.places_1 FOR VALUES WITH (modulus 3, remainder 1);
ALTER TABLE ONLY public.places ATTACH PARTITION public.places_2 FOR VALUES WITH (modulus 3, remainder 2);
COPY public.by_overlay (a_feature, b_feature, dim, measure, wkb) FROM stdin;
1	1	2	1	\N
\.
COPY public.by_overlay_polytope_job (polytope_job, batch, n, header, plan, rows_written, took, side, payload, a_feature, b_feature, dim, measure, a_share, b_share, lo, hi, wkb) FROM stdin;
done	1	0	\N	\N	1	00:00:00.000802	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
job	0	0	{"a": "public.lots", "b": "public.lots", "id": "b85fe49c-e705-49ee-927e-06d6f86279df", "mode": "intersection", "batches": 1, "columns": null, "digests": ["{\\"count\\":1,\\"sum\\":7452807206341941768}", "{\\"count\\":1,\\"sum\\":7452807206341941768}"], "options": null, "started": "2026-12-31T13:16:24.694585+00:00", "finished": "2026-12-31T13:16:24.705795+00:00", "settings": {"TimeZone": "Etc/UTC", "DateStyle": "ISO, MDY", "lc_monetary": "C", "bytea_output": "hex", "IntervalStyle": "postgres", "extra_float_digits": "1"}, "with_wkb": false, "last_error": null, "on_invalid": "error", "refreshing": false}	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
\.
COPY public.by_pieces (id, a_feature, b_feature, dim, measure, a_share, b_share, lo, hi, wkb) FROM stdin;
1	1	1	2	1	1	1	{0,0}	{1,1}	\N
\.
COPY public.by_pieces_polytope_job (polytope_job, batch, n, header, plan, rows_written, took, side, payload, a_feature, b_feature, dim, measure, a_share, b_share, lo, hi, wkb) FROM stdin;
done	1	0	\N	\N	1	00:00:00.001521	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
job	0	0	{"a": "public.lots", "b": "public.lots", "id": "bc8d9ed7-dc41-47d6-bea2-147fe2631408", "mode": "intersection", "batches": 1, "columns": {"n": 2, "z": false, "srid": 4326, "key_types": ["integer", "integer"]}, "digests": ["{\\"count\\":1,\\"sum\\":7452807206341941768}", "{\\"count\\":1,\\"sum\\":7452807206341941768}"], "options": {"plan": false, "borders": "each", "touching": false, "ellipsoid": false, "tolerance": 0, "components": false}, "started": "2026-12-31T13:16:24.671045+00:00", "finished": "2026-12-31T13:16:24.693032+00:00", "settings": {"TimeZone": "Etc/UTC", "DateStyle": "ISO, MDY", "lc_monetary": "C", "bytea_output": "hex", "IntervalStyle": "postgres", "extra_float_digits": "1"}, "with_wkb": false, "last_error": null, "on_invalid": "error", "refreshing": false}	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N	\N
\.
COPY public.lots (id, wkt) FROM stdin;
1	SRID=4326;POLYGON((0 0,1 0,1 1,0 1,0 0))
\.
COPY public.places_0 (name, shape) FROM stdin;
cable	SRID=4326;LINESTRING(-185 30,-175 30)
\.
COPY public.places_1 (name, shape) FROM stdin;
wreck	SRID=4326;POINT(-180 -5)
far	SRID=4326;POINT(725 52)
airspace	SRID=4326;POLYTOPE T(CELLS((179 60 0 1893456000,179 60 0 1893542400,179 60 120 1893456000,179 60 120 1893542400,182 60 0 1893456000,182 60 0 1893542400,182 60 120 1893456000,182 60 120 1893542400,182 61 0 1893456000,182 61 0 1893542400,182 61 120 1893456000,182 61 120 1893542400,179 61 0 1893456000,179 61 0 1893542400,179 61 120 1893456000,179 61 120 1893542400),(-1 +2,-3 +4,-5 +6,-7 +8,-9 +10,-11 +12,-13 +14,-15 +16,-1 +3,-2 +4,-5 +7,-6 +8,-9 +11,-10 +12,-13 +15,-14 +16,-1 +5,-2 +6,-3 +7,-4 +8,-5 +9,-6 +10,-7 +11,-8 +12,-9 +13,-10 +14,-11 +15,-12 +16,-13 +1,-14 +2,-15 +3,-16 +4),(-17 +18 +25 -26,-19 +20 +27 -28,-21 +22 +29 -30,-23 +24 +31 -32,-17 +19 +33 -34,-18 +20 +35 -36,-19 +21 +37 -38,-20 +22 +39 -40,-21 +23 +41 -42,-22 +24 +43 -44,-23 +17 +45 -46,-24 +18 +47 -48,-25 +27 +33 -35,-26 +28 +34 -36,-27 +29 +37 -39,-28 +30 +38 -40,-29 +31 +41 -43,-30 +32 +42 -44,-31 +25 +45 -47,-32 +26 +46 -48,+33 +37 +41 +45,+34 +38 +42 +46,+35 +39 +43 +47,+36 +40 +44 +48),(-49 +50 +53 -54 -61 +62,-50 +51 +55 -56 -63 +64,-51 +52 +57 -58 -65 +66,-52 +49 +59 -60 -67 +68,+53 +55 +57 +59 -69 +70,+54 +56 +58 +60 -71 +72,+61 +63 +65 +67 -69 +71,+62 +64 +66 +68 -70 +72),(+73 +74 +75 +76 -77 +78 +79 -80)))
\.
COPY public.places_2 (name, shape) FROM stdin;
buoy	SRID=4326;POINT(190 10)
pole	SRID=4326;POINT(17 90)
island	SRID=4326;POLYGON((179 -17,181 -17,181 -16,179 -16,179 -17))
plain	SRID=4326;POLYGON((260 40,261 40,261 41,260 40))
home	SRID=4326;POLYGON((4 50,5 50,5 51,4 50))
mislabelled	SRID=4326;POINT(85000 446000)
\.
SELECT pg_catalog.setval('public.by_pieces_id_seq', 1, true);
ALTER TABLE ONLY public.by_pieces
    ADD CONSTRAINT by_pieces_pkey PRIMARY KEY (id);
ALTER TABLE public.by_overlay
    ADD CONSTRAINT polytope_job_5cdb9a422ef5aa1a CHECK (true) NO INHERIT NOT VALID;
ALTER TABLE ONLY public.by_overlay_polytope_job
    ADD CONSTRAINT polytope_job_5cdb9a422ef5aa1a PRIMARY KEY (polytope_job, batch, n);
ALTER TABLE public.by_pieces
    ADD CONSTRAINT polytope_job_8316c1b9679fbbdc CHECK (true) NO INHERIT NOT VALID;
ALTER TABLE ONLY public.by_pieces_polytope_job
    ADD CONSTRAINT polytope_job_8316c1b9679fbbdc PRIMARY KEY (polytope_job, batch, n);
CREATE INDEX places_shape_idx ON ONLY public.places USING gist (shape);
CREATE INDEX places_0_shape_idx ON public.places_0 USING gist (shape);
CREATE INDEX places_1_shape_idx ON public.places_1 USING gist (shape);
CREATE INDEX places_2_shape_idx ON public.places_2 USING gist (shape);
ALTER INDEX public.places_shape_idx ATTACH PARTITION public.places_0_shape_idx;
ALTER INDEX public.places_shape_idx ATTACH PARTITION public.places_1_shape_idx;
ALTER INDEX public.places_shape_idx ATTACH PARTITION public.places_2_shape_idx;
