<!-- Written at every start. Put changes in engine.d/NAME.xml beside this file. -->
<clickhouse>
    <timezone>UTC</timezone>
    <!-- The default caches suit a server that has a machine to itself. -->
    <mark_cache_size>33554432</mark_cache_size>
    <index_mark_cache_size>8388608</index_mark_cache_size>
    <primary_index_cache_size>33554432</primary_index_cache_size>
    <query_condition_cache_size>8388608</query_condition_cache_size>
    <compiled_expression_cache_size>8388608</compiled_expression_cache_size>
    <!-- Statistics serve the planning of joins, and cost a tenth of each insert. -->
    <merge_tree><auto_statistics_types></auto_statistics_types></merge_tree>
</clickhouse>
