<!-- Written at every start. Put changes in engine.d/NAME.xml beside this file. -->
<clickhouse>
    <timezone>UTC</timezone>
    <!-- On a terminal, the engine would print a line marked "Fatal" for each insert that succeeds. Its errors reach us as results. -->
    <logger>
        <console>false</console>
        <level>fatal</level>
    </logger>
    <!-- The default caches suit a server that has a machine to itself. -->
    <mark_cache_size>33554432</mark_cache_size>
    <index_mark_cache_size>8388608</index_mark_cache_size>
    <primary_index_cache_size>33554432</primary_index_cache_size>
    <query_condition_cache_size>8388608</query_condition_cache_size>
    <compiled_expression_cache_size>8388608</compiled_expression_cache_size>
    <merge_tree>
        <!-- Statistics serve the planning of joins, and cost a tenth of each insert. -->
        <auto_statistics_types></auto_statistics_types>
        <!-- A length before each string. With lengths apart, prefixes take a third more room and time to read. -->
        <string_serialization_version>single_stream</string_serialization_version>
        <!-- Long enough to notice a failed write before the sources of a merge go. -->
        <old_parts_lifetime>10</old_parts_lifetime>
        <!-- Torn parts of any number and size are set aside at the next start, and reported by us. -->
        <max_suspicious_broken_parts>1000000000</max_suspicious_broken_parts>
        <max_suspicious_broken_parts_bytes>1099511627776</max_suspicious_broken_parts_bytes>
    </merge_tree>
</clickhouse>
